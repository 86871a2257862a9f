<sheetData><row r="2"><c r="A2" t="s"><v>0</v></c><c t="inlineStr"><is><r><t>MTBF (h)</t></r></is></c><c t="str"><v>size</v></c><c t="str"><v>spare</v></c></row>
<row><c t="str"><v>P-1</v></c><c s="3"><f>1+1</f><v>2</v></c><c s="2"><v>0.125</v></c><c t="b"><v>0</v></c></row>
<row><c s="1"><v>45000.5</v></c><c><f>A1</f></c></row></sheetData><mergeCells><mergeCell ref="C3:C4"/></mergeCells>
