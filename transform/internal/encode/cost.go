package encode

import (
	"slices"

	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// Cost is what encoding takes. TestMemoryEstimates measures it.
type Cost struct {
	// Bytes is the most memory for a pixel of the canvas, and FixedBytes what any image takes.
	Bytes, FixedBytes float64
	// Millis is about the least time for a megapixel on one core, and FrameMillis what each frame adds.
	Millis, FrameMillis float64
}

// Content is what is known of the pixels. Before [Inspect] has seen them, they count as the quickest kind.
// An encoder's memory depends on little but Alpha, as a render that needs more than it reserved may start again.
type Content struct {
	Alpha bool
	// Planes says that the encoder is given Y, Cb and Cr.
	Planes bool
	// A Graphic has flat areas, and a Photo does not.
	Graphic, Photo bool
	// Colours is about how many a frame has. It is counted only for an animated GIF.
	Colours int
}

// Inspect finds out as much as the settings' cost depends on.
func Inspect(pixels *raster.Image, s Settings) Content {
	c := Content{Alpha: pixels.Channels == raster.RGBA}
	if s.GraphicFormat != "" || s.Lossless || !For(s.Format).Lossy {
		c.Graphic = isGraphic(pixels)
		c.Photo = !c.Graphic
	}
	if frames := len(s.Delays); frames > 1 && s.Format == format.GIF {
		const samples = 4
		frameBytes := len(pixels.Pix) / frames
		for i := range samples {
			frame := pixels.Pix[(2*i+1)*frames/(2*samples)*frameBytes:][:frameBytes]
			c.Colours += countColours(frame, pixels.Channels) / samples
		}
	}
	return c
}

// countColours stops where libimagequant starts to merge colours.
func countColours(pix []byte, channels int) int {
	const most = 1 << 16
	seen := map[[raster.RGBA]byte]bool{}
	for pixel := range slices.Chunk(pix, channels) {
		var colour [raster.RGBA]byte
		copy(colour[:], pixel)
		if seen[colour] = true; len(seen) == most {
			break
		}
	}
	return len(seen)
}

// Cost includes the trials of a search, and the lossless trial of a graphic.
func (s Settings) Cost(content Content) Cost {
	c := For(s.Format).cost(s, content)
	if s.Quality == AutoQuality && s.canSearchQuality() {
		// Two images are compared in floats, and the collector lags a trial behind.
		c.Bytes += 64
		c.Millis = 2 * (c.Millis + 15)
	}
	if content.Graphic && s.GraphicFormat != "" {
		c.Bytes = max(c.Bytes, 30)
		c.Millis += 50
	}
	if s.isAnimation() {
		// The file grows with each frame, and is copied twice.
		fileBytes := 3
		if s.Lossless || content.Graphic && s.GraphicFormat != "" {
			fileBytes = 7
		}
		c.Bytes += float64(fileBytes * len(s.Delays))
	}
	return c
}

// libjpeg holds every coefficient, to optimise its tables. bimg adds two copies of the pixels.
func jpegCost(s Settings, _ Content) Cost {
	c := Cost{Bytes: 4, Millis: 6}
	if s.Quality >= fullChromaQuality {
		c.Bytes = 9
	}
	if s.Progressive {
		c.Bytes, c.Millis = c.Bytes+7, 15
	}
	return c
}

func pngCost(_ Settings, content Content) Cost {
	if content.Photo {
		return Cost{Bytes: 15, Millis: 200, FrameMillis: 0.4}
	}
	return Cost{Bytes: 15, Millis: 25, FrameMillis: 0.4}
}

func webpCost(s Settings, content Content) Cost {
	switch {
	case s.Lossless && content.Photo:
		return Cost{Bytes: 38, Millis: 450}
	case s.Lossless:
		return Cost{Bytes: 38, Millis: 50}
	case content.Planes:
		return Cost{Bytes: 1.5, Millis: 22}
	case content.Alpha:
		// Alpha is always lossless.
		return Cost{Bytes: 18, Millis: 30}
	}
	return Cost{Bytes: 3, Millis: 22}
}

func avifCost(s Settings, content Content) Cost {
	c := Cost{Bytes: 32, FixedBytes: 12 << 20, Millis: 120}
	if s.Upgrade {
		c.Bytes, c.Millis = 24, 300
	} else if interpolate(avifQualities, s.Quality) >= fullChromaQuality {
		c.Bytes = 46
	}
	if content.Alpha {
		c.Bytes += 10
	}
	return c
}

// Each frame gets a palette of its own, which takes longer the more colours there are to choose from.
func gifCost(_ Settings, content Content) Cost {
	thousands := float64(content.Colours) / 1000
	c := Cost{Bytes: 24, Millis: 40, FrameMillis: 4*min(thousands, 1) + 1.6*thousands}
	if content.Photo {
		c.Millis = 150
	}
	return c
}

func jxlCost(s Settings, content Content) Cost {
	switch {
	case s.Lossless && content.Photo:
		return Cost{Bytes: 85, Millis: 700}
	case s.Lossless:
		return Cost{Bytes: 85, Millis: 200}
	}
	return Cost{Bytes: 62, Millis: 45}
}
