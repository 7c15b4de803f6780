package pbac_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/pbac-graph/pbac"
	"github.com/pbac-graph/pbac/embedded"
)

// In production, open pbac.SpiceDB{…} instead, with pbac.WithIndex.
func openDemo(profile string) *pbac.Checker {
	checker, err := pbac.Open(embedded.Source{Location: "demo/" + profile}, pbac.WithProfile(profile))
	if err != nil {
		log.Fatal(err)
	}
	return checker
}

func Example() {
	checker, err := pbac.Open(embedded.Source{Location: "demo/calcom"})
	if err != nil {
		log.Fatal(err)
	}
	defer checker.Close()
	ctx := context.Background()

	fmt.Println(checker.Check(ctx, pbac.Question{User: "3", Team: "2", Permissions: []string{"eventType.update"}}))
	fmt.Println(checker.Check(ctx, pbac.Question{User: "4", Team: "2", Permissions: []string{"eventType.update"}}))

	_, err = checker.Check(ctx, pbac.Question{User: "3", Team: "2", Permissions: []string{"eventType.updat"}})
	fmt.Println(errors.Is(err, pbac.ErrUnknownPermission), err)
	// Output:
	// true <nil>
	// false <nil>
	// true unknown permission "eventType.updat"; did you mean "eventType.update"?
}

func ExampleChecker_Teams() {
	checker := openDemo("calcom")
	defer checker.Close()
	fmt.Println(checker.Teams(context.Background(), pbac.Question{User: "1", Permissions: []string{"team.update"}}, ""))
	fmt.Println(checker.Users(context.Background(), pbac.Question{Team: "3", Permissions: []string{"team.update"}}))
	// Output:
	// [1 2 3] <nil>
	// [1 5] <nil>
}

func ExampleChecker_Explain() {
	checker := openDemo("calcom")
	defer checker.Close()
	explanation, _ := checker.Explain(context.Background(), pbac.Question{User: "3", Team: "2", Permissions: []string{"eventType.update", "insights.read"}})
	fmt.Println(explanation.Reason)
	fmt.Println(explanation)
	// Output:
	// permissions_split
	// denied: the permissions are split over two roles, and one role must hold them all
	// ├─ PBAC is on for team 2, so roles decide
	// ├─ member of team 2 as MEMBER
	// │  └─ role event_manager (Event manager)
	// │     ├─ ✓ holds eventType.update
	// │     └─ ✗ lacks insights.read
	// └─ member of its organization 1 as MEMBER
	//    └─ role analyst (Analyst)
	//       ├─ ✗ lacks eventType.update
	//       └─ ✓ holds insights.read
}

func ExampleChecker_Access() {
	checker := openDemo("calcom")
	defer checker.Close()
	for _, entity := range []pbac.Entity{
		{Resource: "routingForm", Team: "2"},
		{Resource: "routingForm", Team: "3"},
		{Resource: "routingForm", Team: "1", Owner: "4"},
		{Resource: "routingForm", Owner: "4"},
		{Resource: "routingForm", Owner: "1"},
	} {
		dev, _ := checker.Access(context.Background(), "4", entity)
		ada, _ := checker.Access(context.Background(), "1", entity)
		creates, _ := checker.CanCreate(context.Background(), "4", entity)
		fmt.Println(dev, ada, creates)
	}
	// Output:
	// TEAM_READ_ONLY TEAM_WRITE false
	// TEAM_READ_ONLY TEAM_WRITE false
	// NONE TEAM_WRITE false
	// USER_ONLY_WRITE NONE true
	// NONE USER_ONLY_WRITE true
}

func ExampleChecker_Review() {
	checker := openDemo("calcom")
	defer checker.Close()
	verdict, _ := checker.Review(context.Background(), pbac.Change{Action: pbac.AssignRole, Actor: "5", Team: "3", User: "4", Role: "owner_role"})
	fmt.Println(verdict.Allowed, verdict.Rule)
	verdict, _ = checker.Review(context.Background(), pbac.Change{Action: pbac.CreateRole, Actor: "2", Team: "2", Name: new("Hosts"), Permissions: []string{"eventType.update"}})
	fmt.Println(verdict.Allowed, verdict.Permissions)
	// Output:
	// false owners_only
	// true [eventType.update eventType.read]
}

func ExampleChecker_Filter() {
	checker := openDemo("intellicon")
	defer checker.Close()
	filter, _ := checker.Filter(context.Background(), "maya", "tenant_acme", "leads.view", pbac.Columns{Alias: "l", FirstParam: 2})
	fmt.Println(filter.SQL, filter.Params)
	// Output: "l"."created_by" = ANY($2) [[maya raj sam]]
}

func ExampleChecker_Fields() {
	checker := openDemo("intellicon")
	defer checker.Close()
	lead := []byte(`{"email": "a@example.com", "revenue": 90000, "source": "web"}`)
	for _, user := range []string{"raj", "tom"} { // tom is suspended.
		fields, _ := checker.Fields(context.Background(), user, "tenant_acme", "leads")
		visible, _ := fields.Strip(lead)
		forbidden, _ := fields.Forbidden(lead)
		fmt.Println(string(visible), forbidden)
	}
	// Output:
	// {"email":"a@example.com","source":"web"} [revenue source]
	// {} [email revenue source]
}

func ExampleMiddleware() {
	checker := openDemo("calcom")
	defer checker.Close()
	guard := pbac.Middleware{
		Checker: checker,
		User:    func(r *http.Request) string { return r.Header.Get("X-User") }, // Use your session here.
		Team:    func(r *http.Request) string { return r.PathValue("team") },
	}
	mux := http.NewServeMux()
	mux.Handle("PUT /teams/{team}", guard.Require("team.update")(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})))

	for _, user := range []string{"1", "4", ""} {
		request, response := httptest.NewRequestWithContext(context.Background(), http.MethodPut, "/teams/2", nil), httptest.NewRecorder()
		request.Header.Set("X-User", user)
		mux.ServeHTTP(response, request)
		fmt.Println(response.Code)
	}
	// Output:
	// 200
	// 403
	// 401
}
