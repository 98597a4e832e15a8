package runner

import (
	"crypto/sha256"
	"debug/elf"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"

	"github.com/neardup/neardup/internal/usage"
)

// armMachine matches the Compute Engine families with Arm processors.
var armMachine = regexp.MustCompile(`^(t2a|c4a|n4a)-`)

// workerBinary returns the absolute path of the program that workers will run. Without an explicit path, Beam would try
// to compile one from source.
func (o Options) workerBinary() (string, error) {
	path, err := os.Executable()
	if given := o.flag("worker_binary"); given != "" {
		path, err = filepath.Abs(given)
	}
	if err != nil {
		return "", err
	}
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return "", usage.Errorf("the worker binary %s is not a file; give --worker_binary the path of neardup built for the workers", path)
	}
	if o.workersAreLocal() {
		return path, nil
	}

	arch, machine := "amd64", elf.EM_X86_64
	if armMachine.MatchString(o.flag("worker_machine_type")) {
		arch, machine = "arm64", elf.EM_AARCH64
	}
	if program, err := elf.Open(path); err == nil {
		defer program.Close()
		// The workers' processor type is known only on Dataflow.
		if o.Name != dataflowRunner || program.Machine == machine {
			return path, nil
		}
	}
	return "", usage.Errorf("%s cannot run on linux/%s workers; build the same version with "+
		"`CGO_ENABLED=0 GOOS=linux GOARCH=%s go build ./jobs/neardup` and give it as --worker_binary", path, arch, arch)
}

func digestOf(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, file); err != nil {
		return "", fmt.Errorf("cannot read the worker binary: %w", err)
	}
	return hex.EncodeToString(hash.Sum(nil)), nil
}
