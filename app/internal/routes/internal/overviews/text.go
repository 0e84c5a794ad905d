package overviews

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/dustin/go-humanize/english"
	"golang.org/x/text/width"
)

// ems estimates a text's width in a bold sans-serif. Tiles clip what it gets wrong.
func ems(text string) (total float64) {
	for _, r := range text {
		kind := width.LookupRune(r).Kind()
		switch {
		case unicode.In(r, unicode.Mn, unicode.Cf):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth || strings.ContainsRune("MWmw@", r):
			total++
		case strings.ContainsRune(" ijltfrI.,:;'!|", r):
			total += 0.38
		case unicode.IsUpper(r):
			total += 0.77
		default:
			total += 0.68
		}
	}
	return total
}

// start returns more of a text than any tile can show, with single spaces.
// Characters without a width would otherwise let a line grow without end.
func start(text string) []rune {
	const most = 1000
	var kept []rune
	for word := range strings.FieldsSeq(text) {
		for _, r := range " " + word {
			if kept = append(kept, r); len(kept) > most {
				return append(kept[1:], '…')
			}
		}
	}
	return kept[min(1, len(kept)):]
}

// wrap breaks a text into at most so many lines, at spaces or hyphens where it can, and
// ends in an ellipsis if something is left over. There is always one line.
func wrap(text string, emsPerLine float64, maxLines int) (lines []string) {
	rest := start(text)
	for {
		end := 0
		for width := 0.0; end < len(rest); end++ {
			if width += ems(string(rest[end])); width > emsPerLine && end > 0 {
				break
			}
		}
		if end == len(rest) {
			return append(lines, string(rest))
		}
		if len(lines)+1 >= maxLines {
			return append(lines, strings.TrimSpace(string(rest[:max(1, end-1)]))+"…")
		}
		for at := end; at > 0; at-- {
			if rest[at] == ' ' || at > 1 && rest[at-1] == '-' {
				end = at
				break
			}
		}
		lines = append(lines, string(rest[:end]))
		rest = []rune(strings.TrimSpace(string(rest[end:])))
	}
}

func count(n int, noun string) string { return fmt.Sprint(n, " ", english.PluralWord(n, noun, "")) }
