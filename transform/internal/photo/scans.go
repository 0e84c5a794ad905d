package photo

import "github.com/refract/refract/transform/internal/container"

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
			end += container.JPEGScanLength(rest[end:])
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
