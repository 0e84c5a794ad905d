package overviews

import (
	"cmp"
	"maps"
	"slices"
	"unicode/utf8"
)

const maxShown = 5

var defaultBonus = map[string]float64{
	"tools":       20,
	"equipment":   18,
	"machinery":   16,
	"instruments": 14,
	"components":  12,
	"materials":   8,
	"supplies":    6,
	"documents":   4,
}

func (o Object) prominence() float64 {
	if o.EdgeDistance == nil {
		return 5
	}
	return max(0, 20-float64(*o.EdgeDistance))
}

func (o Object) quality() float64 {
	if o.ImageQuality == nil {
		return 5
	}
	return float64(*o.ImageQuality)
}

func (o Object) score() float64 {
	score := 10*o.quality() + 5*float64(o.Size) + o.prominence()
	if isLong := len(o.Name) > 3*utf8.UTFMax; isLong || utf8.RuneCountInString(o.Name) > 3 {
		score += 5
	}
	return score
}

func bestFirst(a, b Object) int { return cmp.Or(cmp.Compare(b.score(), a.score()), a.ID.compare(b.ID)) }

// choose favours variety: the best object of each of the best types, and then
// the next best, type by type in turn.
func choose(objects []Object, bonus map[string]float64) (shown []Object) {
	byType := map[string][]Object{}
	scores := map[string]float64{}
	for _, o := range objects {
		byType[o.Type] = append(byType[o.Type], o)
	}
	for name, members := range byType {
		slices.SortFunc(members, bestFirst)
		extra, configured := bonus[name]
		if !configured {
			extra = defaultBonus[name]
		}
		total := 0.0
		for _, o := range members {
			total += o.quality() + o.prominence()
		}
		scores[name] = 10*float64(len(members)) + extra + total/float64(len(members))
	}
	ranking := slices.SortedFunc(maps.Keys(byType), func(a, b string) int {
		return cmp.Or(cmp.Compare(scores[b], scores[a]), byType[a][0].ID.compare(byType[b][0].ID))
	})
	for turn := range maxShown {
		for _, name := range ranking {
			if turn < len(byType[name]) && len(shown) < maxShown {
				shown = append(shown, byType[name][turn])
			}
		}
	}
	return shown
}
