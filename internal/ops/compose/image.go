package compose

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"debug/elf"
	_ "embed" // for the Dockerfile
	"fmt"
	"os"
	"path/filepath"
	"slices"
)

// imageDir is the build context, which holds no secret. No node's name starts with a dot.
const imageDir = ".image"

// dockerfile is a copy of deploy/Dockerfile; a test keeps them alike.
//
//go:embed Dockerfile
var dockerfile []byte

// writeImage writes the build context. The tag follows from its content, so
// that Compose builds again and replaces the containers after an upgrade.
func writeImage(dir, binary string) (tag string, err error) {
	program, err := os.ReadFile(binary)
	if err != nil {
		return "", err
	}
	const remedy = "give --binary the ndncache from a Linux archive, or one built with CGO_ENABLED=0 GOOS=linux"
	file, err := elf.NewFile(bytes.NewReader(program))
	if err != nil {
		return "", fmt.Errorf("%s is not a Linux program, so a container cannot run it: %s", binary, remedy)
	}
	if slices.ContainsFunc(file.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP }) {
		return "", fmt.Errorf("%s needs a C library, and the image has none: %s", binary, remedy)
	}
	dir = filepath.Join(dir, imageDir)
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}
	// Whatever the umask, the container's user must be able to run the copy.
	next := filepath.Join(dir, "ndncache.new")
	err = cmp.Or(os.WriteFile(next, program, 0o755), os.Chmod(next, 0o755), os.WriteFile(filepath.Join(dir, "Dockerfile"), dockerfile, 0o644))
	if err != nil {
		_ = os.Remove(next)
		return "", err
	}
	digest := sha256.Sum256(append(program, dockerfile...))
	return fmt.Sprintf("ndncache:%x", digest[:6]), os.Rename(next, filepath.Join(dir, "ndncache"))
}
