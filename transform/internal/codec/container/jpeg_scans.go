package container

// JPEGScan is one pass of a progressive JPEG over some of its coefficients.
type JPEGScan struct {
	Components []JPEGScanComponent
	// First and Last are zigzag indexes.
	First, Last int
	// Low is the lowest bit that the scan gives. High is that of the scan that it refines, or 0.
	High, Low       int
	RestartInterval int
	Data            []byte
}

// JPEGScanComponent names a plane, and the Huffman table that it is coded with.
type JPEGScanComponent struct {
	ID int
	// Table is the number of codes of each of 16 lengths, and then their symbols. It is nil if the file has none.
	Table []byte
}

const (
	jpegRestartInterval = 0xdd
	// JPEGCodeLengths is where the symbols begin in a table.
	JPEGCodeLengths = 16
	// mostJPEGScans is several times what encoders write.
	mostJPEGScans = 100
)

// JPEGScans returns the scans of a progressive file, or nil if anything about them is irregular.
func JPEGScans(file []byte) (scans []JPEGScan) {
	tables := map[int][]byte{}
	interval := 0
	for marker, segment := range jpegSegments(file) {
		fields := &cursor{rest: segment[min(4, len(segment)):]}
		switch {
		case marker == jpegHuffman:
			readHuffmanTables(fields, tables)
		case marker == jpegRestartInterval:
			interval = fields.number(2)
		case marker == jpegScan:
			scan := readScan(fields, tables)
			scan.RestartInterval = interval
			scans = append(scans, scan)
		case scans != nil && marker&0xf0 != jpegJFIF && marker != jpegComment:
			return nil
		}
		if fields.short || len(scans) > mostJPEGScans {
			return nil
		}
	}
	return scans
}

// readHuffmanTables files each table under its class and number, as the file spells them.
func readHuffmanTables(fields *cursor, tables map[int][]byte) {
	for len(fields.rest) > 0 {
		name := fields.number(1)
		table := fields.rest
		symbols := 0
		for _, count := range fields.take(JPEGCodeLengths) {
			symbols += int(count)
		}
		if fields.take(symbols); !fields.short {
			tables[name] = table[:JPEGCodeLengths+symbols]
		}
	}
}

func readScan(fields *cursor, tables map[int][]byte) (scan JPEGScan) {
	const acClass = 0x10
	components := fields.take(2 * fields.number(1))
	scan.First, scan.Last = fields.number(1), fields.number(1)
	bits := fields.number(1)
	scan.High, scan.Low = bits>>4, bits&0xf
	scan.Data = fields.rest
	for ; len(components) > 0; components = components[2:] {
		name := int(components[1] >> 4)
		if scan.First > 0 {
			name = acClass | int(components[1]&0xf)
		}
		scan.Components = append(scan.Components, JPEGScanComponent{int(components[0]), tables[name]})
	}
	return scan
}
