package access

import (
	"net/http"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/proxy"
)

func refuse(format string, args ...any) error {
	return fault.New(http.StatusForbidden, CodeRestricted, format, args...)
}

// CheckFraming keeps a forced watermark in its place: whoever can move it over the
// image can stitch an unmarked copy. Presets pass, as the operator chose them.
func (g *Guard) CheckFraming(r proxy.Request) error {
	o := r.Options()
	if g.Policy(r.Bucket()).Watermark == "" || g.Parser.IsPreset(o) {
		return nil
	}
	if o.Repaints() {
		return refuse("this bucket forces a watermark, so only a preset can apply effects such as tone and pixelate")
	}
	if !o.Reframes() {
		return nil
	}
	return refuse("this bucket forces a watermark, so only a preset can crop, trim, zoom, turn, flip or stretch; " +
		"with both width and height, use resize=contain or pad")
}

// CheckTransform applies a bucket's bounds on unsigned transforms.
func (g *Guard) CheckTransform(r proxy.Request) error {
	policy := g.Policy(r.Bucket())
	o := r.Options()
	switch {
	case o.IsOriginal():
	case policy.Transforms == SignedOnly:
		return refuse("this bucket allows only signed transforms")
	case !policy.boundsTransforms(), g.Parser.IsPreset(o):
	case policy.Transforms == PresetsOnly:
		return refuse("this bucket allows only presets, with no other parameter")
	case !policy.admitsWidths(r.Query()):
		return refuse("this bucket allows presets, and the widths %v with a format, a quality in steps of 5, "+
			"or such a height and a resize", policy.Widths)
	}
	return g.CheckFraming(r)
}

// CheckSigning refuses to sign what the signer could not get for themselves, bar
// the transforms of a bucket that wants them signed, which any user may sign.
func (g *Guard) CheckSigning(who auth.Principal, r proxy.Request) error {
	if !g.Allows(who, Read, r.Bucket(), r.Key()) {
		return Forbidden()
	}
	return g.CheckDelegation(who, r)
}

// CheckDelegation applies a bucket's bounds on a transform that a principal delegates to others.
func (g *Guard) CheckDelegation(who auth.Principal, r proxy.Request) error {
	switch {
	case who.IsService():
		return nil
	case who.SignedIn() && g.Policy(r.Bucket()).Transforms == SignedOnly:
		return g.CheckFraming(r)
	}
	return g.CheckTransform(r)
}
