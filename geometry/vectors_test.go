package geometry

import (
	"encoding/json"
	"math"
	"testing"

	"github.com/refract/refract/internal/testkit/corpus"
)

func sourceOfCorner(frame Frame, turned Turned, r []float64) []float64 {
	p := turned.Source(frame.ToBox(Rect{r[0], r[1], r[2], r[3]}, turned).At(Point{}))
	return []float64{p.X, p.Y}
}

func fromFrame(frame Frame) func([]float64) []float64 {
	return func(in []float64) []float64 {
		return sourceOfCorner(frame, Turned{Size{in[0], in[1]}, in[2]}, in[3:])
	}
}

func cropOverImage(in []float64) (Turned, Crop) {
	return Turned{Size{in[4], in[5]}, in[6]}, Crop{Point{in[0], in[1]}, Size{in[2], in[3]}}
}

// ports calls our function for each function of the croppers that made the vectors.
var ports = map[string]func(in []float64) []float64{
	"computeCropSize": func(in []float64) []float64 {
		s := Turned{Size{in[0], in[1]}, in[2]}.LargestCrop()
		return []float64{s.W, s.H}
	},
	"clampCropDims": func(in []float64) []float64 {
		s := Turned{Size{in[2], in[3]}, in[4]}.ClampSize(Size{in[0], in[1]}, Size{in[5], in[6]})
		return []float64{s.W, s.H}
	},
	"findMaxRotation": func(in []float64) []float64 {
		image, minimum := Size{in[0], in[1]}, Size{in[2], in[3]}
		if len(in) > 4 {
			return []float64{MaxRotationOfCrop(image, minimum, Size{in[4], in[5]})}
		}
		return []float64{MaxRotation(image, minimum)}
	},
	"clampOffset": func(in []float64) []float64 {
		turned, crop := cropOverImage(in)
		p := turned.ClampOffset(crop)
		return []float64{p.X, p.Y}
	},
	"contains": func(in []float64) []float64 {
		if turned, crop := cropOverImage(in); turned.Contains(crop, CropperSlack) {
			return []float64{1}
		}
		return []float64{0}
	},
	"logSize": func(in []float64) []float64 { return []float64{math.Trunc(LogCurve.Raw(in[0], in[1]))} },
	"squareCrop": func(in []float64) []float64 {
		r := LargestSquare(Size{in[0], in[1]}, Point{0.5, 0.5})
		return []float64{100 * r.X / in[0], 100 * r.Y / in[1], 100 * r.W / in[0], 100 * r.H / in[1]}
	},
	"fromImageCropper": func(in []float64) []float64 {
		frame := Frame{Origin: OriginCenter, ViewWidth: in[2]}
		turned := Turned{Size{in[0], in[1]}, in[3] + in[4]}
		return sourceOfCorner(frame, turned, in[5:])
	},
	"fromCropperJS": fromFrame(Frame{}),
	"fromEasyCrop":  fromFrame(Frame{}),
	"fromImageCrop": fromFrame(Frame{Origin: OriginImage, Unit: Percent}),
}

func TestResultsOfRealCroppers(t *testing.T) {
	var file struct {
		Tolerance map[string]float64
		Vectors   []struct {
			Fn      string
			In, Out []float64
			Capped  int
		}
	}
	if err := json.Unmarshal(corpus.Find(t, "geometry-vectors.json"), &file); err != nil || len(file.Vectors) == 0 {
		t.Fatalf("no vectors: %v", err)
	}
	for _, v := range file.Vectors {
		tolerance, ok := file.Tolerance[v.Fn]
		if !ok {
			tolerance = file.Tolerance["default"]
		}
		got := ports[v.Fn](v.In)
		for i, want := range v.Out {
			if !(math.Abs(got[i]-want) <= tolerance) {
				t.Errorf("%s%v = %v, want %v", v.Fn, v.In, got, v.Out)
			}
		}
		if v.Capped != 0 && LogCurve.Side(v.In[0], v.In[1]) != v.Capped {
			t.Errorf("Side%v = %d, want %d", v.In, LogCurve.Side(v.In[0], v.In[1]), v.Capped)
		}
	}
	t.Logf("%d vectors", len(file.Vectors))
}
