package text

import "strings"

// Suggest returns `; did you mean "name"?` for the known name that word most
// likely misspells, or "" when none is close.
func Suggest(word string, known []string) string {
	const longestName = 64
	if len(word) > longestName {
		return ""
	}
	best, bestDistance := "", min(3, len(word)/2+1)
	for _, name := range known {
		if d := distance(fold(word), fold(name)); d < bestDistance && name != word {
			best, bestDistance = name, d
		}
	}
	if best == "" {
		return ""
	}
	return "; did you mean " + Quote(best) + "?"
}

func fold(name string) string {
	return strings.ToLower(strings.NewReplacer("_", "", "-", "").Replace(name))
}

// distance is the Levenshtein distance.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			replace := diagonal
			if a[i] != b[j] {
				replace++
			}
			diagonal = row[j+1]
			row[j+1] = min(replace, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
