//go:build race

package percpu

const raceDetector = true
