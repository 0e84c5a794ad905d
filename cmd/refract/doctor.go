package main

import (
	"fmt"
	"os"

	"github.com/refract/refract/internal/config"
	"github.com/refract/refract/internal/doctor"
)

func examine(args []string) error {
	c, err := config.Load(args, os.Getenv)
	if err != nil {
		return usageError{err}
	}
	if failures := doctor.Examine(c, os.Stdout); failures > 0 {
		return fmt.Errorf("%d of the checks failed", failures)
	}
	return nil
}
