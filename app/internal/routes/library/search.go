package library

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/origin"
)

const maxSearchWords = 50

// wordsOf splits a search as file names are split, so that "red car" and "red-car" find each other.
func wordsOf(text string) []string {
	text = fold(strings.TrimSpace(text))
	isGap := func(r rune) bool { return unicode.IsSpace(r) || r == '-' || r == '_' }
	if words := strings.FieldsFunc(text, isGap); len(words) > 0 {
		return words
	}
	return []string{text}
}

func (c caption) holdsAll(words []string) bool {
	text := fold(c.Key + "\n" + c.Title + "\n" + c.Alt)
	return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(text, word) })
}

// fold makes texts comparable. A Mac names its files with accents as characters of their own.
func fold(text string) string { return norm.NFC.String(strings.ToLower(text)) }

// search finds, in all of a bucket that the caller may list, the objects whose key, title and alt text hold all words.
func (c *call) search(bucket string, words []string) (any, error) {
	const most = 1000
	if len(words) > maxSearchWords {
		return nil, httpbody.Invalid("a search can have at most %d words", maxSearchWords)
	}
	whole, folders := c.Guard.AllowedIn(c.who, access.List, bucket)
	if whole {
		folders = []string{""}
	} else if folders == nil {
		return nil, access.Forbidden()
	}
	if err := origin.CheckName(bucket, "key"); err != nil {
		return nil, err
	}
	described, err := c.images.All(c, bucket+"/")
	if err != nil {
		return nil, err
	}
	captions := map[string]caption{}
	found := []caption{}
	for _, record := range described {
		if c.sees(c.who, record.ref) {
			captions[record.Key] = record.caption
		}
	}
	for _, folder := range folders {
		for entry, err := range c.Objects.List(c, bucket, origin.ListOptions{Prefix: folder, NamesOnly: true}) {
			if err != nil {
				return nil, err
			}
			match := captions[entry.Key]
			match.ref = ref{bucket, entry.Key}
			if !match.holdsAll(words) {
				continue
			}
			if len(found) == most {
				return map[string]any{"images": found, "truncated": true}, nil
			}
			found = append(found, match)
		}
	}
	return map[string]any{"images": found, "truncated": false}, nil
}
