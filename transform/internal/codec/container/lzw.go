package container

import "errors"

var errBadCode = errors.New("gif: an LZW code is not in the table")

// unpackLZW returns up to limit indexes. compress/lzw refuses first codes of
// more than 8 bits, which browsers take.
func unpackLZW(packed []byte, literalBits, limit int) ([]byte, error) {
	const widest = 12
	// Each string of the table lies somewhere in the output.
	type span struct{ start, length int }
	var (
		table    [1 << widest]span
		previous span
		bits     uint32
		held     int
	)
	reset, end := 1<<literalBits, 1<<literalBits+1
	next, width := end+1, literalBits+1
	out := make([]byte, 0, min(limit, 16*len(packed)))
	for len(out) < limit {
		for ; held < width && len(packed) > 0; held += 8 {
			bits |= uint32(packed[0]) << held
			packed = packed[1:]
		}
		code := int(bits) & (1<<width - 1)
		if held < width || code == end {
			break
		}
		bits >>= width
		held -= width
		if code == reset {
			next, width, previous = end+1, literalBits+1, span{}
			continue
		}
		if previous.length > 0 && next < len(table) {
			// This string ends in the first index of the one that is about to be written.
			table[next] = span{previous.start, previous.length + 1}
			next++
		}
		start := len(out)
		switch {
		case code < reset:
			out = append(out, byte(code))
		case code < next:
			last := table[code].start + table[code].length - 1
			out = append(out, out[table[code].start:last]...)
			out = append(out, out[last])
		default:
			return nil, errBadCode
		}
		previous = span{start, len(out) - start}
		if next >= 1<<width && width < widest {
			width++
		}
	}
	return out[:min(len(out), limit)], nil
}
