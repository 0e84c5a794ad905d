package encode

import (
	"sync"

	"github.com/zeebo/xxh3"

	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// Fingerprint is a hash of what the JPEG, PNG and GIF encoders make of a fixed image.
// libjpeg-turbo and cgif cannot be asked for their versions, and a fork of libjpeg can pass for it.
var Fingerprint = sync.OnceValue(func() uint64 {
	m, hash := raster.New(48, 48, raster.RGB), xxh3.New()
	for i := range m.Pix {
		m.Pix[i] = byte(i * i >> 9)
	}
	for _, s := range []Settings{
		{Format: format.JPEG}, {Format: format.JPEG, Progressive: true}, {Format: format.PNG}, {Format: format.GIF},
	} {
		// An encoder that is missing adds no bytes, which tells it apart too.
		file, _ := encoding{s, m}.at(DefaultQuality)
		_, _ = hash.Write(file)
	}
	return hash.Sum64()
})
