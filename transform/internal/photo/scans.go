package photo

import "bytes"

// withoutLumaDetail returns a progressive JPEG without the scans that hold its
// first plane's AC coefficients. They are most of the file, and a picture of one
// pixel for each block uses none. A file that is laid out oddly comes back whole.
func withoutLumaDetail(file []byte, luma byte) []byte {
	const startOfScan, endOfImage = 0xda, 0xd9
	kept := append(make([]byte, 0, len(file)/4), file[:2]...)
	for rest := file[2:]; len(rest) >= 2 && rest[0] == 0xff; {
		if rest[1] == endOfImage {
			return append(kept, rest[:2]...)
		}
		if len(rest) < 8 || rest[1] == 0xff {
			break
		}
		end := 2 + int(rest[2])<<8 + int(rest[3])
		if end > len(rest) {
			break
		}
		if rest[1] == startOfScan {
			end += scanLength(rest[end:])
		}
		// A scan of AC coefficients has one component, and starts past coefficient 0.
		isDetail := rest[1] == startOfScan && rest[4] == 1 && rest[5] == luma && rest[7] > 0
		if !isDetail {
			kept = append(kept, rest[:end]...)
		}
		rest = rest[end:]
	}
	return file
}

// scanLength measures entropy-coded data, which ends at a marker other than a restart.
func scanLength(data []byte) (length int) {
	for {
		escape := bytes.IndexByte(data[length:], 0xff)
		if escape < 0 || length+escape+1 == len(data) {
			return len(data)
		}
		if next := data[length+escape+1]; next != 0 && next&0xf8 != 0xd0 {
			return length + escape
		}
		length += escape + 2
	}
}
