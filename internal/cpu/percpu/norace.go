//go:build !race

package percpu

const raceDetector = false
