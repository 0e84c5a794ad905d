package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"sort"
	"strconv"
	"strings"
)

// judge is an outside metric of output.png against reference.png. Lower is better.
type judge struct {
	name  string
	score func(*toolchain) float64
}

var judges = []judge{
	{"SSIMULACRA", func(t *toolchain) float64 { return t.number("ssimulacra_main", "reference.png", "output.png") }},
	{"Butteraugli 3-norm", func(t *toolchain) float64 {
		_, text, _ := strings.Cut(t.run("butteraugli_main", "reference.png", "output.png"), "3-norm: ")
		value, _ := strconv.ParseFloat(text, 64)
		return value
	}},
}

// reportAuto compares quality=auto with the lowest fixed quality whose worst
// picture is no worse than auto's worst.
func (b *bench) reportAuto(ctx context.Context, ours *target, cases []testCase) error {
	t := b.toolchain(ctx)
	fetch := func(file string, c testCase, quality, into string) int {
		body, _, err := get(ctx, ours.url(file, c, quality))
		if t.err == nil {
			t.err = err
		}
		if t.err == nil {
			t.err = os.WriteFile(filepath.Join(b.scratch, into), body, 0o600)
		}
		return len(body)
	}
	// measure stops early, with a partial total, once a picture is over the limit.
	measure := func(c testCase, j judge, quality string, limit float64) (worst float64, total int) {
		for _, file := range b.files {
			fetch(file, testCase{c.width, c.height, "png"}, quality, "reference.png")
			total += fetch(file, c, quality, "output")
			t.run("vips", "colourspace", "output", "output.png[strip,compression=0]", "srgb")
			worst = max(worst, j.score(t))
			if worst > limit {
				break
			}
		}
		return worst, total
	}
	printHeading("quality=auto", "Judge", "Worst score", "Equal fixed quality", "Bytes saved")
	for _, c := range cases {
		for _, j := range judges {
			const lowest, qualities = 50, 48
			worst, autoBytes := measure(c, j, "auto", 1e9)
			fixed := lowest + sort.Search(qualities, func(i int) bool {
				score, _ := measure(c, j, strconv.Itoa(lowest+i), worst)
				return score <= worst
			})
			_, fixedBytes := measure(c, j, strconv.Itoa(fixed), 1e9)
			saved := 100 - 100*float64(autoBytes)/float64(fixedBytes)
			printRow(c.String(), j.name, fmt.Sprintf("%.4g", worst), strconv.Itoa(fixed), fmt.Sprintf("%.1f%%", saved))
		}
	}
	return t.err
}
