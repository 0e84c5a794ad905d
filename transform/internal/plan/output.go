package plan

import (
	"cmp"
	"image/color"
	"slices"

	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/effect"
	"github.com/refract/refract/transform/internal/encode"
	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/limits"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// chooseOutput decides the format, and with it the frames and the background.
func (p *Plan) chooseOutput(in Input) error {
	v, h := in.Values, in.Header
	addsAlpha := slices.ContainsFunc(p.Steps, func(s effect.Step) bool { return s.Traits().AddsAlpha })
	n := needs{
		size:     p.Output.Canvas,
		alpha:    (h.Alpha || addsAlpha) && v.Background.A < 0xff,
		lossless: v.Lossless,
		animated: h.Animated() && !v.Frame.Set,
	}
	chosen, err := chooseFormat(in, n)
	if err != nil {
		return err
	}
	if in.Upgrade && chosen != format.AVIF {
		return encode.NoUpgrade()
	}
	p.setEncoding(in, chosen, n)
	p.mayHaveAlpha = n.alpha && encode.For(chosen).Alpha
	if p.Background = v.Background; !encode.For(chosen).Alpha {
		p.Background = onWhite(p.Background)
	}

	// A frame is drawn over those before it, but a page stands alone.
	p.Frames = []int{v.Frame.Value}
	decoded := 1
	if n.animated && animates(chosen, h.Format.Name) && !p.Encoding.Palette {
		decoded = h.Frames
		p.Frames, p.Encoding.Delays = timeline(h.Delays, chosen)
		p.Encoding.Plays = h.Plays
	} else if h.Animated() {
		decoded = v.Frame.Value + 1
	}
	if err := in.checkSource(decoded); err != nil {
		return err
	}
	p.MayPassThrough = p.changesNoPixel(in) && p.asksForNoCoding(in) && clientShowsSource(in, chosen)
	return limits.CheckOutput(in.Limits, p.Output.Canvas, len(p.Frames))
}

func (p *Plan) setEncoding(in Input, chosen format.Name, n needs) {
	v := in.Values
	s := encode.Settings{
		Format:      chosen,
		Quality:     v.Quality,
		MaxBytes:    cmp.Or(v.MaxBytes, v.AimBytes),
		Progressive: v.Progressive && chosen == format.JPEG,
		Lossless:    v.Lossless,
		Palette:     v.Palette && chosen == format.PNG,
		Upgrade:     in.Upgrade,
		WebPEffort:  in.WebPEffort,
		Credit:      in.Analysis.Credit,
		Resampled:   p.Window.Size() != p.Scaled.Size(),
	}
	isFormatOpen := !encode.For(v.Format).Exists() && !encode.For(v.Fallback).Exists()
	if in.Header.Lossless && isFormatOpen && !v.Lossless && !v.Palette {
		s.GraphicFormat = graphicFormat(chosen, in.Accepted, n)
	}
	if s.MaxBytes > 0 && s.Credit != (container.Credit{}) && encode.For(chosen).AppendsCredit() {
		s.MaxBytes = max(1, s.MaxBytes-s.Credit.Overhead())
	}
	p.Encoding, p.KeepsSize = s, v.MaxBytes == 0
}

// timeline returns the frames to show and their delays, at the pace that browsers give the source. A GIF
// counts in hundredths, and is slowed down below two, so faster frames are left out of it.
func timeline(stated []int32, output format.Name) (frames []int, delays []int32) {
	const gifUnit, shortestInGIF = 10, 20
	var due, shown int64
	for frame := range stated {
		delay := container.ShownDelay(stated[frame])
		if output == format.GIF {
			due += int64(delay)
			owed := (due - shown + gifUnit/2) / gifUnit * gifUnit
			// The first frame is the poster, and the last is what stays.
			if owed < shortestInGIF && frame > 0 && frame < len(stated)-1 {
				continue
			}
			owed = max(owed, shortestInGIF)
			delay = int32(min(owed, 0xffff*gifUnit))
			shown += owed
		}
		frames, delays = append(frames, frame), append(delays, delay)
	}
	return frames, delays
}

// changesNoPixel counts a turn or a conversion that the source itself asks for
// as a change, so that every answer is upright and in sRGB.
func (p *Plan) changesNoPixel(in Input) bool {
	v, h, upright := in.Values, in.Header, raster.Orientation{}
	hasAllFrames := len(p.Frames) > 1 || h.Frames == 1
	keepsPlace := p.Window == h.Whole() && p.Output.Canvas == h.Stored &&
		p.Orientation == upright && h.Orientation == upright && v.Orient == 0
	keepsColour := !h.Converts && (!h.Alpha || v.Background.A == 0)
	return hasAllFrames && keepsPlace && keepsColour && len(p.Steps) == 0
}

// asksForNoCoding reports whether the source, without its metadata, meets the encoding's settings.
func (p *Plan) asksForNoCoding(in Input) bool {
	s, h := p.Encoding, in.Header
	canCredit := s.Credit == container.Credit{} || encode.For(h.Format.Name).AppendsCredit()
	return canCredit && !s.Progressive && !s.Palette && (!s.Lossless || h.Lossless)
}

func onWhite(c color.NRGBA) color.NRGBA {
	blend := func(v uint8) uint8 { return uint8(0xff - (0xff-int(v))*int(c.A)/0xff) }
	return color.NRGBA{blend(c.R), blend(c.G), blend(c.B), 0xff}
}
