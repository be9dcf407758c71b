<?xml version="1.0"?><config xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0" xmlns:y="urn:ietf:params:xml:ns:yang:1">
<shop xmlns="urn:shop" xmlns:s="urn:shop"><!-- c --><item nc:operation="delete"><id>a</id></item><till>&#x31;</till>
<step y:insert="before" y:value="1">3</step><secret>****</secret><office nc:operation="replace"><dns>c</dns></office>
<rule y:insert="after" y:key="[s:row='2'][s:colour='s:blue']"><row>3</row><colour>red</colour></rule></shop></config>
