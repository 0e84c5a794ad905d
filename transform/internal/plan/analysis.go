package plan

import (
	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/params"
)

// ForTrim plans the image in which borders are looked for, which is the source as it is stored.
func ForTrim(in Input) (*Plan, error) {
	const longestSide = 4096
	h := in.Header
	box := geometry.Dimensions{W: min(longestSide, h.Stored.W), H: min(longestSide, h.Stored.H)}
	values := params.Fitted(box, in.Values.Frame.Value)
	values.Orient = 1
	// The tuned path's sharper filter carries a JPEG's colour further into the border.
	libvipsOnly := in.LibvipsOnly || h.Format.Name == format.JPEG
	return New(Input{Values: values, Header: h, Limits: in.Limits, LibvipsOnly: libvipsOnly, isAnalysis: true})
}

// ForFocus plans the small preview in which a subject is looked for. It is
// of the first frame, so that every frame gets the same crop.
func ForFocus(in Input) (*Plan, error) {
	const side = 640
	in.Values, in.Watermark, in.Upgrade, in.isAnalysis = in.Values.Preview(side), nil, false, true
	return New(in)
}
