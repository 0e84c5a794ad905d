package main

import (
	"context"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// scoredAnswer is an answer's size, and its scores by SSIMULACRA and by Butteraugli's 3-norm. Lower is better.
type scoredAnswer struct {
	bytes  float64
	scores [2]float64
}

var metricNames = [2]string{"SSIMULACRA", "Butteraugli"}

// setReference has Refract render a case without loss, for measure to compare with.
func (b *bench) setReference(ctx context.Context, t *toolchain, ours *target, file string, c testCase) {
	c.format = "png"
	b.unpack(t, t.fetch(ctx, ours.url(file, c, b.quality), ""))
	if t.err == nil {
		t.err = os.Rename(filepath.Join(b.scratch, "output.png"), filepath.Join(b.scratch, "reference.png"))
	}
}

func (b *bench) measure(t *toolchain, answer []byte) (v scoredAnswer) {
	b.unpack(t, answer)
	v.bytes = float64(len(answer))
	v.scores[0] = t.number("ssimulacra_main", "reference.png", "output.png")
	_, text, _ := strings.Cut(t.run("butteraugli_main", "reference.png", "output.png"), "3-norm: ")
	v.scores[1], _ = strconv.ParseFloat(text, 64)
	return v
}

func (v *scoredAnswer) add(other scoredAnswer) {
	v.bytes += other.bytes
	for i, score := range other.scores {
		v.scores[i] += score
	}
}

func (t *toolchain) fetch(ctx context.Context, address, accept string) (body []byte) {
	if t.err == nil {
		body, _, t.err = getAccepting(ctx, address, accept)
	}
	return body
}
