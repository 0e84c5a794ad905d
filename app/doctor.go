package app

import (
	"fmt"
	"os"

	"github.com/refract/refract/app/internal/ops/doctor"
)

func runDoctor(args []string) error {
	c, err := loadSettings(args)
	if err != nil {
		return err
	}
	if failures := doctor.Run(c.Config, os.Stdout); failures > 0 {
		return fmt.Errorf("%d of the checks failed", failures)
	}
	return nil
}
