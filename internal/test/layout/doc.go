// Package layout tests the shape of the tree: which group of packages may import
// which, and that the control core has no clock, goroutine or I/O.
package layout
