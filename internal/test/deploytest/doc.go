// Package deploytest runs the commands of docs/operating/deploy.md as they are written: in
// Docker, Mininet and Mini-NDN, and from installed packages. Its tests are slow,
// so they run only with the flag -deploy, and each says what it lacks if it skips.
package deploytest
