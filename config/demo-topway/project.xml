<Project>
<TNode name="PG0000-Room"/>
<TNode name="PG0001-Trend"/>
<TNode name="PG0002-Alarm"/>
<TNode name="0x080010-temperature"/>
<TNode name="0x080012-mode"/>
<TNode name="0x000080-message"/>
<TNode name="0x080014-lamp"/>
<TNode name="0x080016-thermostat"/>
<TNode name="0x000100-summary"/>
</Project>
