package config

import (
	"cmp"
	"go/build"
	"os"
	"path/filepath"
	"runtime/debug"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/pbnjay/memory"
)

// machineMemory returns the memory of the machine, or if that is lower,
// the limit of this process's cgroup or of one above it.
func machineMemory() int64 {
	total := memory.TotalMemory()
	if limit, err := memlimit.FromCgroup(); err == nil {
		total = min(total, limit)
	}
	return int64(total)
}

// installedCascade looks where make, the packages and go install leave the face
// detector's data. It is pigo's, and is not part of this source tree.
func installedCascade() string {
	self, _ := os.Executable()
	beside := filepath.Dir(self)
	places := []string{filepath.Join(beside, "facefinder"), filepath.Join(beside, "../share/refract/facefinder")}
	if info, ok := debug.ReadBuildInfo(); ok {
		modules := cmp.Or(os.Getenv("GOMODCACHE"), filepath.Join(build.Default.GOPATH, "pkg/mod"))
		for _, module := range info.Deps {
			if module.Path == "github.com/esimov/pigo" {
				places = append(places, filepath.Join(modules, module.Path+"@"+module.Version, "cascade/facefinder"))
			}
		}
	}
	for _, place := range places {
		if _, err := os.Stat(place); err == nil {
			return place
		}
	}
	return ""
}
