<config><shop xmlns="urn:shop" xmlns:s="urn:shop"><name s:note="n">A &amp; B</name><secret>hunter22</secret>
<colour>s:red</colour><favourite>/s:shop/s:item[s:id='a']</favourite><big>-9</big><price>1.50</price><open/>
<tag>x</tag><tag>y</tag><step>2</step><step>1</step><lamp/><terminal>t</terminal>
<item><id>a</id><count>1</count></item><item><id>b</id><label><![CDATA[<b>]]></label></item>
<rule><row>2</row><colour>blue</colour></rule><rule><row>1</row><colour>red</colour></rule>
<extra><any xmlns="urn:any" a="s:b">text<b/></any></extra></shop></config>
