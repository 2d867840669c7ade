<?xml version="1.0" encoding="utf-8"?>
<edmx:Edmx Version="4.0" xmlns:edmx="http://docs.oasis-open.org/odata/ns/edmx">
  <edmx:Reference Uri="vocabularies/capabilities.xml">
    <edmx:Include Namespace="Org.OData.Capabilities.V1" Alias="Can"/>
  </edmx:Reference>
  <edmx:DataServices>
    <Schema Namespace="Shop.Service" Alias="svc" xmlns="http://docs.oasis-open.org/odata/ns/edm">
      <EntityContainer Name="Shop">
        <EntitySet Name="Orders" EntityType="m.Order">
          <Annotation Term="Can.SortRestrictions">
            <Record>
              <PropertyValue Property="NonSortableProperties">
                <Collection><PropertyPath>note</PropertyPath><PropertyPath>shipTo/street</PropertyPath></Collection>
              </PropertyValue>
              <PropertyValue Property="DescendingOnlyProperties">
                <Collection><PropertyPath>placed</PropertyPath></Collection>
              </PropertyValue>
            </Record>
          </Annotation>
          <Annotation Term="Can.TopSupported" Qualifier="Phone" Bool="false"/>
        </EntitySet>
        <EntitySet Name="Customers" EntityType="Shop.Model.Customer"/>
        <EntitySet Name="Events" EntityType="m.Event"/>
        <EntitySet Name="Invoices" EntityType="Billing.Invoice"/>
        <Singleton Name="Me" Type="m.Customer"/>
        <FunctionImport Name="BestSellers" Function="m.BestSellers"/>
      </EntityContainer>
      <Annotations Target="svc.Shop/Events">
        <Annotation Term="Org.OData.Capabilities.V1.SortRestrictions">
          <Record><PropertyValue Property="Sortable"><Bool>false</Bool></PropertyValue></Record>
        </Annotation>
        <Annotation Term="Can.SkipSupported" Bool="false"/>
      </Annotations>
    </Schema>
    <Schema Namespace="Shop.Model" Alias="m" xmlns="http://docs.oasis-open.org/odata/ns/edm">
      <TypeDefinition Name="Money" UnderlyingType="Edm.Decimal"/>
      <EnumType Name="State"><Member Name="Open"/><Member Name="Paid"/></EnumType>
      <ComplexType Name="Address">
        <Property Name="city" Type="Edm.String" Nullable="false"/>
        <Property Name="street" Type="Edm.String"/>
        <Property Name="forwardTo" Type="m.Address"/>
      </ComplexType>
      <ComplexType Name="Card">
        <Property Name="number" Type="Edm.Guid" Nullable="false"/>
      </ComplexType>
      <EntityType Name="Record" Abstract="true">
        <Key><PropertyRef Name="id"/></Key>
        <Property Name="id" Type="Edm.Int64" Nullable="false"/>
      </EntityType>
      <EntityType Name="Order" BaseType="m.Record">
        <Property Name="placed" Type="Edm.DateTimeOffset" Nullable="false"/>
        <Property Name="total" Type="m.Money"/>
        <Property Name="state" Type="m.State" Nullable="false"/>
        <Property Name="note" Type="Edm.String"/>
        <Property Name="tags" Type="Collection(Edm.String)" Nullable="false"/>
        <Property Name="shipTo" Type="m.Address"/>
        <NavigationProperty Name="customer" Type="m.Customer"/>
        <NavigationProperty Name="lines" Type="Collection(m.Line)" ContainsTarget="true"/>
      </EntityType>
      <EntityType Name="Line">
        <Key><PropertyRef Name="orderId"/><PropertyRef Name="no"/></Key>
        <Property Name="no" Type="Edm.Int16" Nullable="false"/>
        <Property Name="orderId" Type="Edm.Int64" Nullable="false"/>
        <Property Name="größe" Type="Edm.Double" Nullable="false"/>
      </EntityType>
      <EntityType Name="Customer">
        <Key><PropertyRef Name="card/number" Alias="cardNumber"/></Key>
        <Property Name="card" Type="m.Card" Nullable="false"/>
        <Property Name="born" Type="Edm.Date"/>
        <Property Name="active" Type="Edm.Boolean" Nullable="false"/>
        <Property Name="callAt" Type="Edm.TimeOfDay"/>
        <NavigationProperty Name="orders" Type="Collection(Shop.Model.Order)"/>
      </EntityType>
      <EntityType Name="Event" BaseType="m.Record"/>
    </Schema>
  </edmx:DataServices>
</edmx:Edmx>
