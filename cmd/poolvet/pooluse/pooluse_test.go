package pooluse_test

import (
	"testing"

	"golang.org/x/tools/go/analysis/analysistest"

	"github.com/fastlocal-go/fastlocal/cmd/poolvet/internal/sample"
	"github.com/fastlocal-go/fastlocal/cmd/poolvet/pooluse"
)

// In testdata, each line that must be reported has a "want" comment, and no other may be. A
// line marked "missed" has a fault that is beyond the analysis.
func TestFaultsAreReportedAndTheirCorrectTwinsAreNot(t *testing.T) {
	analysistest.Run(t, sample.Module(t, "testdata"), pooluse.Analyzer, "./...")
}
