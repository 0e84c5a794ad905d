package container

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/xml"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// Credit is all of a source's metadata that may be kept. It is written anew,
// so nothing else, such as a position, can come along.
type Credit struct{ Author, Copyright string }

const (
	exifArtist, exifCopyright = 315, 33432
	exifPrefix                = "Exif\x00\x00"
)

// ReadCredit takes each text from the first of EXIF, XMP and IPTC that has it.
func ReadCredit(exif, xmp, iptc []byte) (c Credit) {
	for _, found := range []Credit{creditInEXIF(exif), creditInXMP(xmp), creditInIPTC(iptc)} {
		c = Credit{cmp.Or(c.Author, tidy(found.Author)), cmp.Or(c.Copyright, tidy(found.Copyright))}
	}
	return c
}

func tidy(text string) string {
	const longest = 500
	if !utf8.ValidString(text) {
		text, _ = charmap.Windows1252.NewDecoder().String(text)
	}
	text = strings.ToValidUTF8(text[:min(len(text), longest)], "")
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return r == ' ' || unicode.IsControl(r) }), " ")
}

func creditInEXIF(exif []byte) Credit {
	// Containers put different things before the TIFF header.
	start := exif[:min(len(exif), 16)]
	at := max(bytes.Index(start, []byte("II*\x00")), bytes.Index(start, []byte("MM\x00*")))
	if at < 0 {
		return Credit{}
	}
	tags := newTIFFFile(exif[at:]).tags(exifArtist, exifCopyright)
	text := func(tag int) string {
		var letters []byte
		for _, letter := range tags[tag] {
			letters = append(letters, byte(letter))
		}
		return string(letters)
	}
	return Credit{text(exifArtist), text(exifCopyright)}
}

func creditInXMP(xmp []byte) (c Credit) {
	const dublinCore, mostBytes = "http://purl.org/dc/elements/1.1/", 1 << 20
	decoder := xml.NewDecoder(bytes.NewReader(xmp[:min(len(xmp), mostBytes)]))
	fields := map[xml.Name]*string{
		{Space: dublinCore, Local: "creator"}: &c.Author,
		{Space: dublinCore, Local: "rights"}:  &c.Copyright,
	}
	for {
		token, err := decoder.Token()
		if err != nil {
			return c
		}
		element, _ := token.(xml.StartElement)
		var value struct {
			Text      string   `xml:",chardata"`
			Names     []string `xml:"Seq>li"`
			Languages []string `xml:"Alt>li"`
		}
		if field := fields[element.Name]; field != nil && decoder.DecodeElement(&value, &element) == nil {
			*field = cmp.Or(strings.Join(value.Names, "; "), cmp.Or(value.Languages...), value.Text)
		}
	}
}

func creditInIPTC(iptc []byte) (c Credit) {
	const byline, notice, headSize = 80, 116, 5
	// In a JPEG the records follow the head of a Photoshop resource.
	rest := iptc[max(0, bytes.Index(iptc, []byte{0x1c, 2})):]
	for len(rest) >= headSize && rest[0] == 0x1c {
		end := min(len(rest), headSize+int(binary.BigEndian.Uint16(rest[3:])))
		switch [2]byte(rest[1:]) {
		case [2]byte{2, byline}:
			c.Author = string(rest[headSize:end])
		case [2]byte{2, notice}:
			c.Copyright = string(rest[headSize:end])
		}
		rest = rest[end:]
	}
	return c
}

// Overhead is the most bytes that the credit adds to a file.
func (c Credit) Overhead() int {
	const framing = 64
	return len(c.EXIF()) + framing
}

// EXIF returns the credit as a block of tags, or nil if it is empty.
func (c Credit) EXIF() []byte {
	if c == (Credit{}) {
		return nil
	}
	const ascii, entrySize, inline = 2, 12, 4
	type entry struct {
		tag  uint16
		text string
	}
	entries := []entry{{exifArtist, c.Author}, {exifCopyright, c.Copyright}}
	entries = slices.DeleteFunc(entries, func(e entry) bool { return e.text == "" })
	order := binary.BigEndian
	block := order.AppendUint16([]byte("MM\x00*\x00\x00\x00\x08"), uint16(len(entries)))
	textsAt := len(block) + entrySize*len(entries) + 4
	var texts []byte
	for _, e := range entries {
		text := append([]byte(e.text), 0)
		block = order.AppendUint16(order.AppendUint16(block, e.tag), ascii)
		block = order.AppendUint32(block, uint32(len(text)))
		if len(text) <= inline {
			block = append(block, append(text, 0, 0)[:inline]...)
			continue
		}
		block = order.AppendUint32(block, uint32(textsAt+len(texts)))
		texts = append(texts, append(text, make([]byte, len(text)%2)...)...)
	}
	return slices.Concat(block, make([]byte, 4), texts)
}

// InJPEG returns a file, which has no metadata, with the credit. So do the methods that follow.
func (c Credit) InJPEG(file []byte) []byte {
	const exifMarker = 0xe1
	at := 2
	if file[3] == jpegJFIF {
		at += 2 + int(binary.BigEndian.Uint16(file[4:]))
	}
	body := append([]byte(exifPrefix), c.EXIF()...)
	head := binary.BigEndian.AppendUint16([]byte{0xff, exifMarker}, uint16(2+len(body)))
	return slices.Concat(file[:at], head, body, file[at:])
}

// InPNG adds an eXIf chunk.
func (c Credit) InPNG(file []byte) []byte {
	at := len(PNGSignature) + pngFraming + pngHeaderSize
	return slices.Concat(file[:at], appendPNGChunk(nil, "eXIf", c.EXIF()), file[at:])
}

// InWebP needs the size for the extended header, which a simple file lacks.
func (c Credit) InWebP(file []byte, width, height int) []byte {
	const hasEXIF, hasAlpha, flagsAt = 0x08, 0x10, riffHeaderSize + riffChunkHeaderSize
	order := binary.LittleEndian
	file = slices.Clone(file)
	if first := string(file[riffHeaderSize:][:4]); first != "VP8X" {
		header := []byte("VP8X\x0a\x00\x00\x00\x00\x00\x00\x00")
		if first == "VP8L" {
			header[riffChunkHeaderSize] = file[flagsAt+4] & hasAlpha
		}
		for _, side := range []int{width, height} {
			header = append(header, order.AppendUint32(nil, uint32(side-1))[:3]...)
		}
		file = slices.Insert(file, riffHeaderSize, header...)
	}
	file[flagsAt] |= hasEXIF
	exif := c.EXIF()
	file = append(order.AppendUint32(append(file, "EXIF"...), uint32(len(exif))), exif...)
	order.PutUint32(file[4:], uint32(len(file)-riffChunkHeaderSize))
	return file
}

// InGIF adds a comment, as a GIF has no place for EXIF.
func (c Credit) InGIF(file []byte) []byte {
	comment := []byte{0x21, 0xfe}
	for piece := range slices.Chunk([]byte(strings.TrimSpace(c.Author+"\n"+c.Copyright)), 0xff) {
		comment = append(append(comment, byte(len(piece))), piece...)
	}
	return slices.Concat([]byte("GIF89a"), file[6:len(file)-1], comment, []byte{0, ';'})
}

// InJXL wraps a bare codestream in the container.
func (c Credit) InJXL(codestream []byte) (file []byte) {
	for _, b := range [][2]string{
		{"JXL ", "\r\n\x87\n"},
		{"ftyp", "jxl \x00\x00\x00\x00jxl "},
		{"Exif", "\x00\x00\x00\x00" + string(c.EXIF())},
		{"jxlc", string(codestream)},
	} {
		file = append(binary.BigEndian.AppendUint32(file, uint32(8+len(b[1]))), b[0]+b[1]...)
	}
	return file
}
