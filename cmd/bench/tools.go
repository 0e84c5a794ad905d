package main

import (
	"bytes"
	"context"
	"fmt"
	"os/exec"
	"strconv"
	"strings"
)

// toolchain runs outside programs in the scratch folder until one fails.
type toolchain struct {
	run func(program string, args ...any) string
	err error
}

func (b *bench) toolchain(ctx context.Context) *toolchain {
	t := &toolchain{}
	t.run = func(program string, args ...any) string {
		if t.err != nil {
			return ""
		}
		command := exec.CommandContext(ctx, program)
		for _, arg := range args {
			command.Args = append(command.Args, fmt.Sprint(arg))
		}
		var complaints bytes.Buffer
		command.Dir = b.scratch
		command.Stderr = &complaints
		output, err := command.Output()
		if err != nil {
			t.err = fmt.Errorf("%v: %w: %s", command, err, &complaints)
		}
		return strings.TrimSpace(string(output))
	}
	return t
}

func (t *toolchain) number(program string, args ...any) float64 {
	value, err := strconv.ParseFloat(t.run(program, args...), 64)
	if t.err == nil {
		t.err = err
	}
	return value
}
