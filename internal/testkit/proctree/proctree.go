// Package proctree measures a process together with its children, for
// benchmarks and tests. CPU time and memory can be read on Linux only.
package proctree

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// Children returns the processes that pid has started and not yet reaped.
func Children(pid int) (children []int) {
	lists, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", pid))
	var text []byte
	for _, list := range lists {
		part, _ := os.ReadFile(list)
		text = append(text, part...)
	}
	if lists == nil {
		text, _ = exec.CommandContext(context.Background(), "pgrep", "-P", strconv.Itoa(pid)).Output()
	}
	for field := range strings.FieldsSeq(string(text)) {
		if child, err := strconv.Atoi(field); err == nil {
			children = append(children, child)
		}
	}
	return children
}

func sumOverTree(pid int, measure func(pid int) int64) int64 {
	total := measure(pid)
	for _, child := range Children(pid) {
		total += sumOverTree(child, measure)
	}
	return total
}

// CPU returns the user and system time of the tree, ended children included.
func CPU(pid int) time.Duration {
	const tick = 10 * time.Millisecond
	return tick * time.Duration(sumOverTree(pid, func(pid int) (ticks int64) {
		text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
		// The fields after the command's name begin with the third; times are 14 to 17.
		afterName := text[strings.LastIndexByte(string(text), ')')+1:]
		if fields := strings.Fields(string(afterName)); len(fields) > 14 {
			for _, field := range fields[11:15] {
				n, _ := strconv.ParseInt(field, 10, 64)
				ticks += n
			}
		}
		return ticks
	}))
}

// Memory returns the tree's proportional set size, which counts a page that
// several processes share once in all.
func Memory(pid int) int64 {
	return sumOverTree(pid, func(pid int) (kib int64) {
		text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/smaps_rollup", pid))
		_, rest, _ := strings.Cut(string(text), "\nPss:")
		_, _ = fmt.Sscan(rest, &kib)
		return kib << 10
	})
}
