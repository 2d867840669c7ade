<?xml version="1.0" encoding="utf-8"?>
<edmx:Edmx Version="1.0" xmlns:edmx="http://schemas.microsoft.com/ado/2007/06/edmx"
    xmlns:m="http://schemas.microsoft.com/ado/2007/08/dataservices/metadata" xmlns:sap="http://www.sap.com/Protocols/SAPData">
  <edmx:DataServices m:DataServiceVersion="2.0">
    <Schema Namespace="Depot" Alias="Self" xmlns="http://schemas.microsoft.com/ado/2008/09/edm">
      <EntityType Name="Shelf">
        <Key><PropertyRef Name="Code"/></Key>
        <Property Name="Code" Type="Edm.String" Nullable="false"/>
        <Property Name="Checked" Type="Edm.DateTime" Nullable="false"/>
        <Property Name="Remark" Type="Edm.String" sap:sortable="false"/>
        <NavigationProperty Name="Boxes" Relationship="Self.Holds" FromRole="Shelf" ToRole="Box"/>
      </EntityType>
      <EntityType Name="Box">
        <Key><PropertyRef Name="Serial"/></Key>
        <Property Name="Serial" Type="Edm.Int64" Nullable="false" sap:sortable="false"/>
        <Property Name="Weight" Type="Edm.Decimal"/>
        <NavigationProperty Name="Shelf" Relationship="Depot.Holds" FromRole="Box" ToRole="Shelf"/>
      </EntityType>
      <Association Name="Holds">
        <End Role="Shelf" Type="Self.Shelf" Multiplicity="0..1"/>
        <End Role="Box" Type="Self.Box" Multiplicity="*"/>
      </Association>
    </Schema>
    <Schema Namespace="Depot.Service" Alias="Self" xmlns="http://schemas.microsoft.com/ado/2008/09/edm">
      <EntityType Name="Unit">
        <Key><PropertyRef Name="Symbol"/></Key>
        <Property Name="Symbol" Type="Edm.String" Nullable="false"/>
      </EntityType>
      <EntityContainer Name="Main" m:IsDefaultEntityContainer="true">
        <EntitySet Name="Shelves" EntityType="Depot.Shelf"/>
        <EntitySet Name="Boxes" EntityType="Depot.Box"/>
        <EntitySet Name="Units" EntityType="Self.Unit" sap:pageable="false"/>
      </EntityContainer>
      <EntityContainer Name="Archive">
        <EntitySet Name="Units" EntityType="Self.Unit"/>
      </EntityContainer>
    </Schema>
  </edmx:DataServices>
</edmx:Edmx>
