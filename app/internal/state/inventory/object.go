// Package inventory keeps an application's objects, which have images and lie in one another.
//
// An object's record alone says what is true. The lists that it is in are empty records, written
// before it and removed after it, and a reader believes none that the object's record does not confirm.
// So a crash between two writes loses no object, and shows none in two containers.
package inventory

import (
	"regexp"
	"slices"
	"time"

	"github.com/refract/refract/app/internal/access/auth"
)

// Object is a record of version 1.
type Object struct {
	ID          string   `json:"id"`
	Name        string   `json:"name"`
	Description *string  `json:"description,omitempty"`
	Type        *string  `json:"type,omitempty"`
	Statuses    []string `json:"statuses,omitempty"`
	// Owner is empty for an object that service_role has made in nobody's name.
	Owner   string    `json:"owner,omitempty"`
	Org     string    `json:"org,omitempty"`
	Created time.Time `json:"created"`
	Updated time.Time `json:"updated"`

	// Container is empty at the top.
	Container string     `json:"container,omitempty"`
	Relations []Relation `json:"relations,omitempty"`
	// Images are keys. Chosen is the main one, if that is not just the first.
	Images []string `json:"images,omitempty"`
	Chosen string   `json:"chosen,omitempty"`
	// Overview is set once one has been asked for.
	Overview *Overview `json:"overview,omitempty"`

	// Birth and Placement are in the names of the object's entries in lists, so that
	// the late removal of an old entry cannot hit a new one.
	Birth     string `json:"birth"`
	Placement string `json:"placement"`
}

// Relation says where an object is, seen from another.
type Relation struct {
	Type           string  `json:"type"`
	TargetObjectID string  `json:"target"`
	Confidence     float64 `json:"confidence"`
}

// Overview is what a container knows of its image.
type Overview struct {
	// Changes counts those of the children that would show, and Drawn is the count that the image was made at.
	Changes int       `json:"changes"`
	Drawn   int       `json:"drawn"`
	Changed time.Time `json:"changed"`
	Style   string    `json:"style,omitempty"`
	// Started is set while an image is being drawn.
	Started time.Time `json:"started,omitzero"`
	Seconds float64   `json:"seconds,omitempty"`
	Failed  bool      `json:"failed,omitempty"`
}

var validID = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_:=-]{0,99}$`)

// IsValidID reports whether a text can be an id, which is part of keys.
func IsValidID(id string) bool { return validID.MatchString(id) }

// Folder is where an object's images are.
func (o *Object) Folder() string { return "objects/ObjectInstance/" + o.ID + "/" }

// MainImage returns a key, or "" if there are none.
func (o *Object) MainImage() string {
	if len(o.Images) == 0 {
		return ""
	}
	return o.Images[max(0, slices.Index(o.Images, o.Chosen))]
}

func (o *Object) isOwnedBy(who auth.Principal) bool { return o.Owner != "" && o.Owner == who.Subject }

func (o *Object) isInOrgOf(who auth.Principal) bool { return o.Org != "" && o.Org == who.Org }

// MayRead is false of a nil object.
func (o *Object) MayRead(who auth.Principal) bool {
	return o != nil && who.SignedIn() && (who.IsService() || o.isOwnedBy(who) || o.isInOrgOf(who))
}

// MayChange is false of a nil object.
func (o *Object) MayChange(who auth.Principal) bool {
	isOrgAdmin := who.OrgRole == "admin" || who.OrgRole == "owner"
	return o.MayRead(who) && (who.IsService() || o.isOwnedBy(who) || isOrgAdmin)
}

// MayShowIn reports whether all who may read a container may read o too.
func (o *Object) MayShowIn(container *Object) bool {
	if container.Org != "" {
		return o.Org == container.Org
	}
	return container.Owner == "" || o.Owner == container.Owner
}

// hasSameOverviewInputs compares what an overview is drawn from.
func (o *Object) hasSameOverviewInputs(other *Object) bool {
	sameType := o.Type == other.Type || o.Type != nil && other.Type != nil && *o.Type == *other.Type
	return o.Container == other.Container && o.Name == other.Name && sameType &&
		o.MainImage() == other.MainImage() && slices.Equal(o.Relations, other.Relations)
}

func (o *Object) clone() *Object {
	c := *o
	c.Statuses, c.Relations, c.Images = slices.Clone(o.Statuses), slices.Clone(o.Relations), slices.Clone(o.Images)
	if o.Overview != nil {
		c.Overview = new(*o.Overview)
	}
	return &c
}
