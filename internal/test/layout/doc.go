// Package layout tests the shape of the tree: which group of packages may import
// which, that the control core has no clock, goroutine or I/O, that the libraries export
// nothing internal, and that no condition hides a step.
package layout
