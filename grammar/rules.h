#pragma once

#include "tokens.h"

/// The grammar of one statement. Each token takes the spaces after it.
namespace rel::rules {

using pegtl::at;
using pegtl::digit;
using pegtl::not_at;
using pegtl::one;
using pegtl::plus;
using pegtl::sor;

template <class... Rules>
using Maybe = pegtl::opt<All<Rules...>>;
template <class... Rules>
using Many = pegtl::star<All<Rules...>>;
template <class Item>
using Commas = All<Item, Many<Token<",">, Item>>;
template <class Item>
using Braces = All<Token<"{">, Commas<Item>, Maybe<Quiet<",">>, Token<"}">>;
template <class Item>
using Parentheses = All<Quiet<"(">, Maybe<Commas<Item>, Maybe<Quiet<",">>>, Token<")">>;
template <Text... Spellings>
using Operator = Node<Tag::Operator, sor<Quiet<Spellings>...>>;

struct Expr;
struct Negation;
struct Signed;

using Spaces = pegtl::star<one<' '>>;
struct Name : Node<Tag::Name, Identifier> {};
struct Else : Node<Tag::Else, Token<"else">> {};

struct Fraction : pegtl::seq<one<'.'>, plus<digit>> {};
struct Exponent : pegtl::seq<one<'e', 'E'>, pegtl::opt<one<'+', '-'>>, plus<digit>> {};
struct Digits
    : Node<Tag::Digits, sor<pegtl::seq<plus<digit>, pegtl::opt<Fraction>>, Fraction>, pegtl::opt<Exponent>> {
};
struct Suffix
    : sor<Node<Tag::TimesUnit, UnitName>, Node<Tag::PerUnit, Quiet<"/">, UnitName, not_at<one<'(', '['>>,
                                               not_at<one<'.'>, not_at<one<'.'>>>>> {};
struct Number : Node<Tag::Number, Digits, Spaces, Maybe<Node<Tag::Percent, Quiet<"%">>>, pegtl::opt<Suffix>> {
};

struct Member : Node<Tag::Member, not_at<Quiet<"..">>, Quiet<".">, Name> {};
struct Index : Node<Tag::Index, Quiet<"[">, Expr, Token<"]">> {};
struct Path : Folded<Tag::Postfix, Name, pegtl::star<sor<Member, Index>>> {};

struct Range : Folded<Tag::Range, Expr, Maybe<Quiet<"..">, Expr>> {};
struct For : Node<Tag::For, Quiet<"for">, Name, Token<"in">, Range> {};
struct Generator : Folded<Tag::Generator, Range, Maybe<For, pegtl::star<sor<For, All<Quiet<"if">, Expr>>>>> {
};
struct List : Node<Tag::List, Quiet<"[">, Maybe<Commas<Generator>, Maybe<Quiet<",">>>, Token<"]">> {};
struct Label : Node<Tag::Label, Name, Quiet<":">> {};
struct Argument : Node<Tag::Argument, pegtl::opt<Label>, Generator> {};
struct Call : Node<Tag::Call, Name, Parentheses<Argument>> {};

struct Case : Node<Tag::Case, sor<Else, All<Name, Many<Quiet<"|">, Name>>>, Token<":">, Expr> {};
struct By : Node<Tag::By, Quiet<"by">, Path, Braces<Case>> {};
struct Mixture : Node<Tag::Mixture, Quiet<"mixture">, Braces<All<Expr, Token<":">, sor<Else, Expr>>>> {};
struct If : Node<Tag::If, Quiet<"if">, Expr, Token<"then">, Expr, Token<"else">, Expr> {};
struct Group : Node<Tag::Group, Quiet<"(">, Expr, Token<")">> {};
struct Boolean : Node<Tag::Boolean, sor<Quiet<"true">, Quiet<"false">>> {};
struct Quoted : All<one<'"'>, Node<Tag::Text, pegtl::star<pegtl::not_one<'"'>>>, Token<"\"">> {};
struct File : Node<Tag::File, Quoted, Maybe<Quiet<"in">, Node<Tag::Unit, UnitName>>,
                   Maybe<at<one<'{'>>, Braces<All<Name, Token<":">, Quoted>>>> {};
struct NamedFile : sor<File, Wanted<"the name of a file, in quotes">> {};
struct Fit : Node<Tag::Fit, Quiet<"fit">, sor<Call, Node<Tag::Call, Name>>, Token<"from">, NamedFile> {};
struct Table : Node<Tag::Table, Quiet<"table">, Quiet<"from">, NamedFile> {};
struct Atom : sor<Number, Group, List, If, Boolean, By, Mixture, Fit, Table, File, Call,
                  All<Name, not_at<one<'('>>>> {};

struct Postfix : Folded<Tag::Postfix, Atom, pegtl::star<sor<Member, Index>>> {};
struct Power : Folded<Tag::Chain, Postfix, Maybe<Operator<"^">, Signed>> {};
struct Signed : Nested<"a value", sor<Node<Tag::Prefix, Operator<"-", "+">, Signed>, Power>> {};
struct Product : Folded<Tag::Chain, Signed, Many<Operator<"*", "/", "mod">, Signed>> {};
struct Sum : Folded<Tag::Chain, Product, Many<not_at<Quiet<"->">>, Operator<"+", "-">, Product>> {};
struct Comparison : Folded<Tag::Chain, Sum, Maybe<Operator<"==", "!=", "<=", ">=", "<", ">">, Sum>> {};
struct Negation : Nested<"a value", sor<Node<Tag::Prefix, Operator<"not">, Negation>, Comparison>> {};
struct Conjunction : Folded<Tag::Chain, Negation, Many<Operator<"and">, Negation>> {};
struct Expr : Folded<Tag::Chain, Conjunction, Many<Operator<"or">, Conjunction>> {};

struct Branch : Node<Tag::Branch, Name, Token<":">, sor<Else, Expr>> {};
struct Move : All<Node<Tag::Sources, Name, Many<Quiet<"|">, Name>>, Token<"->">,
                  sor<Node<Tag::Branch, Name>, Braces<Branch>>> {};
struct Trigger
    : sor<Node<Tag::Rate, Token<"rate">, Expr>, Node<Tag::After, Token<"after">, Expr>,
          All<Node<Tag::Every, Token<"every">, Expr>, Maybe<Node<Tag::First, Quiet<"first">, Expr>>>,
          Node<Tag::On, Token<"on">, Path>, Node<Tag::Immediately, Token<"immediately">>> {};
struct Action
    : sor<Node<Tag::Renew, Quiet<"renew">, Path, Maybe<Quiet<"by">, Expr>>,
          Node<Tag::Assignment, Path, Node<Tag::Operator, sor<Token<"=">, Token<"+=">, Token<"-=">>>, Expr>> {
};
struct Clause
    : sor<Node<Tag::Guard, Token<"when">, Expr>, Node<Tag::Speed, Token<"speed">, Expr>,
          Node<Tag::KeepsAge, Token<"keeps">, Token<"age">>, Node<Tag::Priority, Token<"priority">, Expr>,
          Node<Tag::Do, Token<"do">, Commas<Action>>> {};
struct Transition : Node<Tag::Transition, pegtl::opt<Label>, pegtl::opt<Move>, Trigger, pegtl::star<Clause>> {
};

struct Definition : All<Name, Token<"=">, Expr> {};
struct Formals : Parentheses<Node<Tag::Formal, Name, Maybe<Quiet<"=">, Expr>>> {};
struct Setting : Node<Tag::Setting, Path, Token<"=">, Expr> {};
struct Spacing : sor<Node<Tag::Step, Token<"step">, Expr>, Node<Tag::Points, Token<"points">, Expr>,
                     Node<Tag::Log, Quiet<"log">>> {};
struct Domain : sor<All<Token<"in">, sor<All<Node<Tag::Range, Expr, Token<"..">, Expr>, pegtl::star<Spacing>>,
                                         Node<Tag::Values, Expr>>>,
                    Node<Tag::Law, Quiet<"~">, Expr>> {};
struct Axes : Commas<Node<Tag::Axis, Path, Domain>> {};
struct Study
    : Node<Tag::Study, sor<All<Operator<"sweep", "maximize", "minimize", "region", "uncertainty">,
                               Commas<Expr>, Token<"over">, Axes>,
                           All<Operator<"solve">, Expr, Token<"for">, Axes>,
                           All<Operator<"sensitivity">, not_at<one<'+', '-'>>, Expr,
                               pegtl::opt<sor<All<Quiet<"over">, Commas<Node<Tag::Axis, Path>>>,
                                              Node<Tag::ByTransition, Quiet<"by">, Token<"transition">>>>>>> {
};
struct Constraints : All<Quiet<"subject">, Token<"to">, Commas<Node<Tag::Constraint, Expr>>> {};
struct QueryClauses
    : pegtl::star<
          sor<All<Token<"with">, Commas<Setting>>, Node<Tag::Backend, Token<"using">, Name>, Constraints>> {};
struct RewardItem
    : Node<Tag::RewardItem, Expr,
           pegtl::opt<sor<Node<Tag::While, Token<"while">, Expr>, Node<Tag::On, Token<"on">, Path>>>> {};

struct Declaration
    : sor<Node<Tag::Param, Token<"param">, Definition>, Node<Tag::Let, Token<"let">, Definition>,
          Node<Tag::Function, Token<"fn">, Name, Formals, Token<"=">, Expr>,
          Node<Tag::States, Token<"state">, Commas<Name>>,
          Node<Tag::Initial, Token<"initial">, Braces<Branch>>,
          Node<Tag::Variable, Token<"var">, Name,
               Maybe<Token<":">, Node<Tag::Range, Expr, Token<"..">, Expr>>, Token<"=">, Expr>,
          Node<Tag::Level, Token<"level">, Name, Token<":">, Node<Tag::Range, Expr, Token<"..">, Expr>,
               Token<"=">, Expr, Token<"rate">, Expr>,
          Node<Tag::Component, Token<"component">, Name, pegtl::opt<Formals>>,
          Node<Tag::Part, Token<"part">, Name,
               Maybe<Node<Tag::Size, Quiet<"[">,
                          sor<All<Name, Quiet<"in">, Range, Maybe<Quiet<"if">, Expr>>, Expr>, Token<"]">>>,
               Token<"=">, sor<Call, Node<Tag::Call, Name>>>,
          Node<Tag::Regime, Token<"regime">, Name, Braces<Node<Tag::Phase, Name, Token<"for">, Expr>>>,
          Node<Tag::Reward, Token<"reward">, Name, Braces<RewardItem>>,
          Node<Tag::Import, Token<"import">, sor<Quoted, Node<Tag::Module, Name, Many<Quiet<".">, Name>>>>,
          Node<Tag::Query, Token<"query">, Name, Token<"=">, sor<Study, Expr>, QueryClauses>,
          Node<Tag::Require, Token<"require">, Expr, QueryClauses>> {};

struct WholeStatement : sor<All<Declaration, End>, All<Transition, End>> {};
struct WholeQuestion : All<Node<Tag::Question, sor<Study, Expr>, QueryClauses>, End> {};
struct WholeSetting : All<Setting, End> {};

}  // namespace rel::rules
