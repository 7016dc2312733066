// Package e2e tests the product from outside, on networks of real processes.
package e2e
