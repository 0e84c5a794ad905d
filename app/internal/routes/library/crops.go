package library

import (
	"bytes"
	"cmp"
	"image/jpeg"
	"net/http"
	"slices"
	"strings"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/app/internal/state/objects"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/transform"
)

// syncCropAndTransform derives the crop from the transform, or removes the transform.
func (c *call) syncCropAndTransform(r ref, change *captionChange) (err error) {
	switch {
	case change.Crop != nil && change.Transform != nil:
		return httpbody.Invalid("give crop or transform, not both")
	case change.Crop != nil:
		change.Transform = new("")
		*change.Crop, err = c.checkCrop(r, *change.Crop)
	case change.Transform != nil:
		change.Crop = new("")
		err = c.cropFromTransform(r, change)
	}
	return err
}

// cropFromTransform leaves no crop for a transform that shows the whole image.
func (c *call) cropFromTransform(r ref, change *captionChange) error {
	options, err := c.Guard.Parser.Parse(*change.Transform)
	switch {
	case err != nil:
	case options.IsOriginal():
		err = setText("transform", new(string), change.Transform, maxText)
		// A link made of it would give away the original's metadata.
		change.Transform = new("")
	case options.Reframes():
		*change.Crop, err = c.checkCrop(r, withFocus(options.Framing(), c.focusOf(*change.Transform)))
	}
	return err
}

// checkCrop returns a crop in its canonical form, if it suits the image.
func (c *call) checkCrop(r ref, crop string) (string, error) {
	options, err := c.Guard.Parser.Parse(crop)
	if err != nil || options.IsOriginal() {
		return "", err
	}
	if !options.OnlyFrames() {
		return "", httpbody.Invalid("crop can hold only crop, rotation and flip parameters, and a size")
	}
	// A share renders it for anyone, so it is held to what the caller could sign.
	request, err := c.Proxy.Request(r.Bucket, r.Key, crop)
	if err == nil {
		err = c.Guard.CheckDelegation(c.who, request)
	}
	if err != nil {
		return "", err
	}
	info, err := c.infoOf(nil, c.who, r)
	if err == nil {
		_, err = c.measureOf(c.who, r, info, options)
	}
	return withFocus(options, c.focusOf(crop)), err
}

// focusOf returns a query's focus or gravity as a canonical parameter, or "". The parser drops
// a focus that cuts nothing, so the query is parsed with a zoom, which always cuts.
func (l *library) focusOf(rawQuery string) string {
	withZoom := "zoom=2"
	for name, value := range query.Pairs(rawQuery) {
		if name != "zoom" && name != "relative" {
			withZoom += "&" + query.Escape(name) + "=" + query.Escape(value)
		}
	}
	zoomed, _ := l.Guard.Parser.Parse(withZoom)
	for parameter := range strings.SplitSeq(zoomed.String(), "&") {
		if strings.HasPrefix(parameter, "focus=") || strings.HasPrefix(parameter, "gravity=") {
			return parameter
		}
	}
	return ""
}

// withFocus prints a crop with its focus, for a client that adds a box to the query.
func withFocus(crop transform.Options, focus string) string {
	switch parameters := strings.Split(crop.String(), "&"); {
	case focus == "" || slices.Contains(parameters, focus):
		return crop.String()
	case crop == caption{}.options():
		return focus
	}
	return crop.String() + "&" + focus
}

func (l *library) movesUnderWatermark(m objects.Move) bool {
	return !m.By.IsService() && m.From.Bucket != m.To.Bucket && l.Guard.Policy(m.To.Bucket).Watermark != ""
}

// checkMovedCrop guards a forced watermark: the crop stays when another image replaces this one.
func (l *library) checkMovedCrop(m objects.Move, saved caption) error {
	if saved.Crop == "" || !l.movesUnderWatermark(m) {
		return nil
	}
	request, err := l.Proxy.Request(m.To.Bucket, m.To.Key, "")
	if err != nil || l.Guard.CheckFraming(request.WithOptions(saved.options())) == nil {
		return err
	}
	const message = "the destination forces a watermark, so remove this image's saved crop first"
	return fault.New(http.StatusForbidden, access.CodeRestricted, message)
}

// options returns the saved crop, which was checked when it was saved.
func (c caption) options() transform.Options {
	options, _ := transform.ParseCanonical(cmp.Or(c.Crop, "format=auto"))
	return options
}

// measureBy leaves out a crop that misses the image, as after its replacement by a smaller one.
func (l *library) measureBy(
	by auth.Principal, info transform.Info, c caption,
) (transform.Options, transform.Measure, error) {
	options := c.options()
	m, err := l.measureOf(by, c.ref, info, options)
	// A transient fault must not show what the crop leaves out.
	if err != nil && fault.From(err).Status == http.StatusBadRequest {
		options = caption{}.options()
		m, err = options.Measure(info, l.Settings.Limits)
	}
	return options, m, err
}

// measureOf renders a crop whose size depends on the pixels, as a trim's does.
func (l *library) measureOf(
	by auth.Principal, r ref, info transform.Info, crop transform.Options,
) (none transform.Measure, _ error) {
	if crop.IsMeasurable() {
		return crop.Measure(info, l.Settings.Limits)
	}
	const roughest = 1
	grant, err := l.grantFor(by, r, crop.WithFormat(transform.JPEG).WithQualityAtMost(roughest), "")
	if err != nil {
		return none, err
	}
	rough, err := l.Proxy.Variant(nil, grant)
	if err != nil {
		return none, err
	}
	size, err := jpeg.DecodeConfig(bytes.NewReader(rough))
	return transform.Measure{Width: size.Width, Height: size.Height, MaxWidth: size.Width}, err
}
