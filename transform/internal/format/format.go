// Package format names the formats that more than one stage of a render treats specially.
// What a format can do is in the packages source and encode.
package format

// Name is a format, as the format parameter spells it.
type Name string

// The formats that can be the output.
const (
	JPEG Name = "jpeg"
	PNG  Name = "png"
	WebP Name = "webp"
	AVIF Name = "avif"
	GIF  Name = "gif"
	// JXL is written only on request, as few browsers show it.
	JXL Name = "jxl"
	// SVG is only passed through.
	SVG Name = "svg"
)

// The values of the format parameter that leave the choice to the plan.
const (
	Auto   Name = "auto"
	Origin Name = "origin"
	// Compatible keeps a JPEG, a PNG or a GIF, and is otherwise Photo.
	Compatible Name = "compatible"
	// Photo is JPEG for an image that JPEG can hold.
	Photo Name = "photo"
)

// IsUniversal reports whether every client shows the format.
func (n Name) IsUniversal() bool { return n == JPEG || n == PNG || n == GIF }
