package transform

import (
	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

// metadata says what of a source's is kept.
type metadata int

const (
	// serversMetadata leaves it to [Config.KeepCopyright].
	serversMetadata metadata = iota
	noMetadata
	copyrightMetadata
)

// credit returns what the output is to say of its author and copyright.
func (j *Job) credit() container.Credit {
	kind := j.options.metadata
	isWanted := kind == copyrightMetadata || kind == serversMetadata && j.config.KeepCopyright
	loaders := map[Format]string{
		JPEG: jpegLoader, PNG: pngLoader, WebP: webpLoader, AVIF: heifLoader, heic: heifLoader, tiff: tiffLoader,
	}
	loader, hasMetadata := loaders[j.source.format]
	if !isWanted || !hasMetadata || j.options.describe {
		return container.Credit{}
	}
	header, err := vips.Open(loader, j.source.file)
	if err != nil {
		return container.Credit{}
	}
	defer header.Close()
	exif := header.Metadata("exif-data")
	if j.source.format == tiff {
		exif = j.source.file
	}
	return container.ReadCredit(exif, header.Metadata("xmp-data"), header.Metadata("iptc-data"))
}

// setCredit leaves room for it within max_bytes.
func (p *plan) setCredit(credit container.Credit, source Format) {
	if p.credit = credit; credit == (container.Credit{}) {
		return
	}
	p.mayPassOn = p.mayPassOn && source != AVIF
	if p.maxBytes > 0 && p.format != AVIF {
		p.maxBytes = max(1, p.maxBytes-credit.Overhead())
	}
}

// credited adds the credit to a finished file. An AVIF has it from its encoder.
func (p *plan) credited(file []byte) []byte {
	if p.credit == (container.Credit{}) {
		return file
	}
	switch p.format {
	case JPEG:
		return p.credit.InJPEG(file)
	case PNG:
		return p.credit.InPNG(file)
	case WebP:
		return p.credit.InWebP(file, p.canvas.W, p.canvas.H)
	case GIF:
		return p.credit.InGIF(file)
	case jxl:
		return p.credit.InJXL(file)
	}
	return file
}
