package server

import (
	"cmp"
	_ "embed"
	"net/http"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/pbac-graph/pbac"
	"github.com/pbac-graph/pbac/internal/wire"
)

//go:embed openapi.yaml
var openAPI []byte

func (s *server) addV1() {
	post(s, "/v1/check", s.v1Check)
	post(s, "/v1/batch", s.v1Batch)
	post(s, "/v1/explain", s.v1Explain)
	post(s, "/v1/teams", s.v1Teams)
	post(s, "/v1/users", s.v1Users)
	post(s, "/v1/permissions", s.v1Permissions)
	post(s, "/v1/permission-map", s.v1PermissionMap)
	post(s, "/v1/role", s.v1Role)
	post(s, "/v1/access", s.v1Access)
	post(s, "/v1/review", s.v1Review)
	post(s, "/v1/filter", s.v1Filter)
	post(s, "/v1/fields", s.v1Fields)
	post(s, "/v1/claims", s.v1Claims)
	s.mux.HandleFunc("GET /v1/openapi.yaml", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/yaml")
		_, _ = w.Write(openAPI) // A client that has gone needs no answer.
	})
}

// fresh is part of every request.
type fresh struct {
	AtLeast string `json:"at_least"`
}

func (s *server) checker(f fresh) *pbac.Checker { return s.Checker.AtLeast(f.AtLeast) }

type questionRequest struct {
	fresh
	wire.Question
}

type seatRequest struct {
	fresh
	User wire.ID `json:"user"`
	Team wire.ID `json:"team"`
}

type object = map[string]any

func (s *server) v1Check(c call, r *questionRequest) (any, error) {
	q := r.Public()
	allowed, err := s.checker(r.fresh).Check(c, q)
	if err != nil {
		return nil, err
	}
	answer := pbac.Answer{Allowed: allowed}
	s.record(c, []pbac.Question{q}, []pbac.Answer{answer})
	return wire.AnswerOf(answer), nil
}

type batchRequest struct {
	fresh
	Questions []wire.Question `json:"questions"`
}

func (s *server) v1Batch(c call, r *batchRequest) (any, error) {
	if r.Questions == nil || len(r.Questions) > MaxBatch {
		return nil, invalid("questions is a list of at most %d", MaxBatch)
	}
	questions := make([]pbac.Question, len(r.Questions))
	for i := range r.Questions {
		questions[i] = r.Questions[i].Public()
	}
	answers, err := s.check(c, r.AtLeast, questions)
	if err != nil {
		return nil, err
	}
	s.record(c, questions, answers)
	encoded := make([]wire.Answer, len(answers))
	for i, answer := range answers {
		encoded[i] = wire.AnswerOf(answer)
	}
	return object{"answers": encoded}, nil
}

func (s *server) v1Explain(c call, r *questionRequest) (any, error) {
	return s.checker(r.fresh).Explain(c, r.Public())
}

type teamsRequest struct {
	questionRequest
	Within wire.ID `json:"within"`
}

func (s *server) v1Teams(c call, r *teamsRequest) (any, error) {
	teams, err := s.checker(r.fresh).Teams(c, r.Public(), string(r.Within))
	return object{"teams": teams}, err
}

func (s *server) v1Users(c call, r *questionRequest) (any, error) {
	users, err := s.checker(r.fresh).Users(c, r.Public())
	return object{"users": users}, err
}

type holderRequest struct {
	seatRequest
	Resource string   `json:"resource"`
	Fallback []string `json:"fallback"`
}

func (r *holderRequest) holder() pbac.Holder {
	return pbac.Holder{User: string(r.User), Resource: r.Resource, Fallback: r.Fallback}
}

func (s *server) v1Permissions(c call, r *holderRequest) (any, error) {
	permissions, err := s.checker(r.fresh).Permissions(c, r.holder(), string(r.Team))
	return object{"permissions": permissions}, err
}

func (s *server) v1PermissionMap(c call, r *holderRequest) (any, error) {
	teams, err := s.checker(r.fresh).PermissionMap(c, r.holder())
	return object{"teams": teams}, err
}

func (s *server) v1Role(c call, r *seatRequest) (any, error) {
	return s.checker(r.fresh).Role(c, string(r.User), string(r.Team))
}

type accessRequest struct {
	seatRequest
	Resource string  `json:"resource"`
	Owner    wire.ID `json:"owner"`
}

func (s *server) v1Access(c call, r *accessRequest) (any, error) {
	access, err := s.checker(r.fresh).Access(c, string(r.User), pbac.Entity{Resource: r.Resource, Owner: string(r.Owner), Team: string(r.Team)})
	return object{"access": access}, err
}

type reviewRequest struct {
	seatRequest
	Action      string   `json:"action"`
	Actor       wire.ID  `json:"actor"`
	Role        wire.ID  `json:"role"`
	Name        *string  `json:"name"`
	Permissions []string `json:"permissions"`
}

func (s *server) v1Review(c call, r *reviewRequest) (any, error) {
	return s.checker(r.fresh).Review(c, pbac.Change{
		Action: r.Action, Actor: string(r.Actor), Team: string(r.Team), User: string(r.User), Role: string(r.Role), Name: r.Name, Permissions: r.Permissions,
	})
}

type filterRequest struct {
	seatRequest
	Permission string `json:"permission"`
	Alias      string `json:"alias"`
	CreatedBy  string `json:"created_by_column"`
	AssignedTo string `json:"assigned_to_column"`
	FirstParam int    `json:"first_param"`
}

func (s *server) v1Filter(c call, r *filterRequest) (any, error) {
	columns := pbac.Columns{Alias: r.Alias, CreatedBy: r.CreatedBy, AssignedTo: r.AssignedTo, FirstParam: r.FirstParam}
	return s.checker(r.fresh).Filter(c, string(r.User), string(r.Team), r.Permission, columns)
}

type fieldsRequest struct {
	seatRequest
	Module string         `json:"module"`
	Record jsontext.Value `json:"record"`
	Update jsontext.Value `json:"update"`
}

func (s *server) v1Fields(c call, r *fieldsRequest) (any, error) {
	var reply struct {
		pbac.Fields
		Record    jsontext.Value `json:"record,omitzero"`
		Forbidden []string       `json:"forbidden,omitzero"`
	}
	var err, badRecord, badUpdate error
	reply.Fields, err = s.checker(r.fresh).Fields(c, string(r.User), string(r.Team), r.Module)
	if r.Record != nil {
		reply.Record, badRecord = reply.Strip(r.Record)
	}
	if r.Update != nil {
		reply.Forbidden, badUpdate = reply.Fields.Forbidden(r.Update)
	}
	return reply, cmp.Or(err, badRecord, badUpdate)
}

func (s *server) v1Claims(c call, r *seatRequest) (any, error) {
	claims, err := s.checker(r.fresh).Claims(c, string(r.User), string(r.Team))
	return object{"claims": claims}, err
}
