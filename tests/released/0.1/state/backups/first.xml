<?xml version="1.0" encoding="UTF-8"?>
<config xmlns="urn:ietf:params:xml:ns:netconf:base:1.0">
  <ledger xmlns="urn:test:ledger">
    <note>in the checkpoint</note>
    <entry>
      <id>1</id>
    </entry>
    <entry>
      <id>2</id>
    </entry>
  </ledger>
</config>
