<?xml version="1.0" encoding="utf-8"?>
<edmx:Edmx Version="4.0" xmlns:edmx="http://docs.oasis-open.org/odata/ns/edmx">
  <edmx:DataServices>
    <Schema Namespace="Microsoft.Dynamics.CRM" Alias="mscrm" xmlns="http://docs.oasis-open.org/odata/ns/edm">
      <EntityType Name="crmbaseentity" Abstract="true"/>
      <EntityType Name="account" BaseType="mscrm.crmbaseentity">
        <Key><PropertyRef Name="accountid"/></Key>
        <Property Name="accountid" Type="Edm.Guid"/>
        <Property Name="revenue" Type="Edm.Decimal" Scale="Variable"/>
        <Property Name="_ownerid_value" Type="Edm.Guid"/>
        <NavigationProperty Name="Account_Tasks" Type="Collection(mscrm.task)"/>
      </EntityType>
      <EntityType Name="activitypointer" BaseType="mscrm.crmbaseentity">
        <Key><PropertyRef Name="activityid"/></Key>
        <Property Name="activityid" Type="Edm.Guid"/>
      </EntityType>
      <EntityType Name="task" BaseType="mscrm.activitypointer">
        <Property Name="statecode" Type="Edm.Int32"/>
      </EntityType>
      <EntityContainer Name="System">
        <EntitySet Name="accounts" EntityType="Microsoft.Dynamics.CRM.account"/>
        <EntitySet Name="tasks" EntityType="Microsoft.Dynamics.CRM.task"/>
        <FunctionImport Name="WhoAmI" Function="Microsoft.Dynamics.CRM.WhoAmI"/>
      </EntityContainer>
    </Schema>
  </edmx:DataServices>
</edmx:Edmx>
