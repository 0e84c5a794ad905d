package config

import (
	"fmt"
	"os"
	"strings"
)

// machineMemory returns the memory of the machine, or the limit of the
// container or service if that is lower.
func machineMemory() int64 {
	read := func(path, format string) (value int64) {
		text, _ := os.ReadFile(path)
		_, _ = fmt.Sscanf(string(text), format, &value)
		return value
	}
	total := read("/proc/meminfo", "MemTotal: %d") << 10
	if total == 0 {
		// Not Linux: assume the smallest Mac.
		return 8 << 30
	}
	groups, _ := os.ReadFile("/proc/self/cgroup")
	_, own, _ := strings.Cut(strings.TrimSpace(string(groups)), "0::")
	for _, path := range []string{"/memory.max", own + "/memory.max", "/memory/memory.limit_in_bytes"} {
		if limit := read("/sys/fs/cgroup"+path, "%d"); limit > 0 {
			total = min(total, limit)
		}
	}
	return total
}
