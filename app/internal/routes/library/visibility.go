package library

import (
	"slices"
	"time"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
)

// Who sees what, in full:
//
//   - An album or a link refers to an object, not to a key. It follows the object
//     through moves and overwrites, and ends with it (references.go).
//   - A caller is shown a reference, or told of one, only while they may read its object.
//   - A link shows what its maker may read, by today's policies and by the claims
//     with which they last made or changed it.
//   - An album or a link is managed by its maker and by service_role. A link to an
//     image is also managed by whoever may delete the image.

func (l *library) sees(who auth.Principal, r ref) bool { return l.Guard.MayRead(who, r.Bucket, r.Key) }

// seenBy returns an album as a principal may know it, with a cover if it has an image.
func (l *library) seenBy(who auth.Principal, a album) album {
	return a.keeping(func(r ref) bool { return l.sees(who, r) })
}

func (a album) keeping(keep func(ref) bool) album {
	a.Images = slices.DeleteFunc(append([]ref{}, a.Images...), func(r ref) bool { return !keep(r) })
	if a.Cover == nil || !slices.Contains(a.Images, *a.Cover) {
		a.Cover = nil
		if len(a.Images) > 0 {
			a.Cover = new(a.Images[0])
		}
	}
	return a
}

// isCaller is false for service_role acting on another's behalf.
func (c *call) isCaller(maker auth.Principal) bool {
	return c.who.SignedIn() && c.who.Subject == maker.Subject && (c.who.Subject != "" || c.who.IsService())
}

// owns reports whether the caller may manage what a principal made.
func (c *call) owns(maker auth.Principal) bool { return c.who.IsService() || c.isCaller(maker) }

func (c *call) mayDelete(r ref) bool { return c.Guard.Allows(c.who, access.Delete, r.Bucket, r.Key) }

func (c *call) manages(s share) bool {
	return c.owns(s.Maker) || s.Image != nil && c.mayDelete(*s.Image)
}

// claimsFor returns the claims that an album and its link carry after the caller has changed it.
func (c *call) claimsFor(a *album) auth.Principal {
	// service_role delegates no rights of its own, even with the owner's sub.
	if !c.isCaller(a.Owner) || c.who.IsService() && !a.Owner.IsService() {
		return a.Owner
	}
	now := c.who
	now.Expires = time.Time{}
	return now
}
