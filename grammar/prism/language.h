#pragma once

#include "prism/reader.h"
#include "rules.h"

/// PRISM's language for continuous-time chains, and the properties that Rel answers.
namespace rel::rules::prism {

struct Expr;
struct Negation;
struct Signed;

struct Word : Terminal<Word> {
  static bool match(Input& in) {
    const std::size_t length = name_length(in.rest());
    if (length == 0 || rel::prism::is_keyword(in.rest().substr(0, length))) return in.expect("a name");
    in.consume(length);
    return true;
  }
};

template <Text Spelling, class... Longer>
using Sign = Node<Tag::Operator, not_at<Longer>..., Quiet<Spelling>>;

struct Name : Node<Tag::Name, Word> {};
struct Number : All<Digits, Spaces> {};
struct Function : Node<Tag::Name, sor<Quiet<"min">, Quiet<"max">, Quiet<"floor">, Quiet<"ceil">,
                                      Quiet<"round">, Quiet<"pow">, Quiet<"mod">, Quiet<"log">>> {};
struct Call
    : Node<Tag::Call, sor<All<Function, Quiet<"(">>, All<Quiet<"func">, Token<"(">, Function, Token<",">>>,
           Commas<Expr>, Token<")">> {};
struct Measure;
struct Atom
    : sor<Number, Node<Tag::Group, Quiet<"(">, Expr, Token<")">>, Boolean, Call, Quoted, Measure, Name> {};
struct Signed : Nested<"a value", sor<Node<Tag::Prefix, Sign<"-", Quiet<"->">>, Signed>, Atom>> {};
struct Power : Folded<Tag::Chain, Signed, Many<Sign<"^">, Signed>> {};
struct Product : Folded<Tag::Chain, Power, Many<Operator<"*", "/">, Power>> {};
struct Sum : Folded<Tag::Chain, Product, Many<sor<Sign<"+">, Sign<"-", Quiet<"->">>>, Product>> {};
struct Order
    : Node<Tag::Operator, not_at<Quiet<"<=>">>, sor<Quiet<"<=">, Quiet<">=">, Quiet<"<">, Quiet<">">>> {};
struct Relation : Folded<Tag::Chain, Sum, Many<Order, Sum>> {};
struct Equality : Folded<Tag::Chain, Relation, Many<sor<Sign<"!=">, Sign<"=", Quiet<"=>">>>, Relation>> {};
struct Negation : Nested<"a value", sor<Node<Tag::Prefix, Sign<"!">, Negation>, Equality>> {};
struct Conjunction : Folded<Tag::Chain, Negation, Many<Sign<"&">, Negation>> {};
struct Disjunction : Folded<Tag::Chain, Conjunction, Many<Sign<"|">, Conjunction>> {};
struct Equivalence : Folded<Tag::Chain, Disjunction, Many<Sign<"<=>">, Disjunction>> {};
struct Implication : Nested<"a value", Folded<Tag::Chain, Equivalence, Maybe<Sign<"=>">, Implication>>> {};
struct Expr
    : Nested<"a value", Folded<Tag::If, Implication, Maybe<Quiet<"?">, Implication, Token<":">, Expr>>> {};

struct Bound : Node<Tag::Range, pegtl::opt<sor<All<sor<Order, Sign<"=">>, Sum>,
                                               All<Sign<"[">, Expr, Token<",">, Expr, Token<"]">>>>> {};
struct Threshold : Node<Tag::Constraint, sor<All<Token<"=">, Token<"?">>, All<Order, Sum>>> {};
struct Structure : Node<Tag::Reward, Maybe<Quiet<"{">, sor<Quoted, Number>, Token<"}">>> {};
struct Path
    : sor<All<Operator<"F", "G">, Bound, Expr>, All<Expr, Node<Tag::Operator, Token<"U">>, Bound, Expr>> {};
struct Earning
    : sor<Node<Tag::Operator, Token<"S">>, All<Node<Tag::Operator, sor<Token<"C">, Token<"I">>>, Bound>,
          All<Node<Tag::Operator, Token<"F">>, Expr>> {};
struct Measure : Node<Tag::Study,
                      sor<All<Operator<"P">, Threshold, Token<"[">, Path>,
                          All<Operator<"S">, Threshold, Token<"[">, Expr>,
                          All<Operator<"R">, Structure, Threshold, Token<"[">, Earning>>,
                      Token<"]">> {};

struct Type : Node<Tag::Operator, pegtl::opt<sor<Quiet<"int">, Quiet<"double">, Quiet<"bool">>>> {};
struct Constant : Node<Tag::Param, Quiet<"const">, Type, Name, Maybe<Quiet<"=">, Expr>, Token<";">> {};
struct Formula : Node<Tag::Let, sor<All<Quiet<"formula">, Name>, All<Quiet<"label">, Quoted>>, Token<"=">,
                      Expr, Token<";">> {};
struct Variable
    : Node<Tag::Variable, Name, Token<":">,
           Node<Tag::Range, sor<Token<"bool">, All<Token<"[">, Expr, Token<"..">, Expr, Token<"]">>>>,
           Maybe<Quiet<"init">, Expr>, Token<";">> {};
struct Action : Node<Tag::Label, Token<"[">, pegtl::opt<Name>, Token<"]">> {};
struct Assignment : Node<Tag::Assignment, Token<"(">, Name, Token<"'">, Token<"=">, Expr, Token<")">> {};
struct Changes
    : Node<Tag::Do,
           sor<All<Assignment, Many<Quiet<"&">, Assignment>>, All<Quiet<"true">, at<one<';', '+'>>>>> {};
struct Update : Node<Tag::Branch, sor<Changes, All<Expr, Token<":">, Changes>>> {};
struct Command
    : Node<Tag::Transition, Action, Expr, Token<"->">, Update, Many<Quiet<"+">, Update>, Token<";">> {};
struct Renaming
    : Node<Tag::Setting, Quiet<"=">, Name, Token<"[">, Commas<All<Name, Token<"=">, Name>>, Token<"]">> {};
struct Module : Node<Tag::Component, Quiet<"module">, Name,
                     sor<Renaming, pegtl::star<sor<Variable, Command>>>, Token<"endmodule">> {};
struct Rewards : Node<Tag::Reward, Quiet<"rewards">, pegtl::opt<Quoted>,
                      Many<Node<Tag::RewardItem, pegtl::opt<Action>, Expr, Token<":">, Expr, Token<";">>>,
                      Token<"endrewards">> {};
struct Kind : Node<Tag::Backend, sor<Quiet<"ctmc">, Quiet<"stochastic">>> {};
struct Declaration
    : sor<Kind, Constant, Formula, All<Quiet<"global">, Variable>, Module, Rewards, Wanted<"a declaration">> {
};

struct Title : Node<Tag::Label, Quoted, Quiet<":">> {};
struct Property : sor<Constant, Formula, Node<Tag::Query, pegtl::opt<Title>, Expr>> {};

}  // namespace rel::rules::prism
