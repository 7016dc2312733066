// Package charttest is the little of browsertest that a test of a chart in a
// file needs.
package charttest

import (
	"testing"

	"github.com/ndncache/ndncache/internal/browsertest"
)

// Browser shows one file.
type Browser = browsertest.Browser

// Open loads the file at an absolute path, with the network turned off. It
// skips the test if there is no Chromium.
func Open(t *testing.T, path string) *Browser {
	t.Helper()
	return browsertest.OpenFile(t, path)
}

// Eval is browsertest.Eval.
func Eval[T any](b *Browser, expression string) T { return browsertest.Eval[T](b, expression) }
