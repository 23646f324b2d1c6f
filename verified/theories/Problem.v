(** The problem, and what it is to bound its profit. This file is all that one must read to know what is proved.

    Money is in ticks. [Z] is the integers, [N] those from 0, and [Q] the rationals.

    Any integer is an item. In a market with the items 0 to 9, all the others are valued by nobody, cost nothing and may
    be withheld. Prices for the ten are then a pricing that withholds the others, which take no place on the shelf. *)
From Coq Require Import ZArith QArith List.
Import ListNotations.

(** * A market *)

Notation item := Z (only parsing).

Record bidder := {
  size : N;                       (* how many customers it stands for *)
  outside : N;                    (* the utility that it gets by buying elsewhere *)
  valuations : list (item * Z)    (* an item that is not listed is worth 0 *)
}.

Record rule := {
  floor : N;
  ceiling : option N;
  step : N;                       (* 0 for none *)
  ending : Z;
  points : list Z;                (* empty for none *)
  may_withhold : bool
}.

Record order := { dearer : item; cheaper : item; apart : Z }.

Record market := {
  bidders : list bidder;
  cost : item -> N;               (* of each unit that is sold *)
  price_rules : option ((item -> rule) * list order);
  setup_costs : list (item * N);  (* an item that is not listed has none *)
  shelf : option N                (* the most items that may be on sale, or [None] for no limit *)
}.

Fixpoint value_in (listed : list (item * Z)) (i : item) : Z :=
  match listed with
  | [] => 0
  | (j, v) :: others => if (i =? j)%Z then v else value_in others i
  end.

(** * Prices *)

Local Open Scope Q_scope.
Local Coercion inject_Z : Z >-> Q.
Local Coercion Z.of_N : N >-> Z.

(** Each item has any rational price, or [None] if it is withheld. *)
Definition pricing := item -> option Q.

Definition keeps_rule (r : rule) (price : option Q) : Prop :=
  match price with
  | None => may_withhold r = true
  | Some x =>
      floor r <= x
      /\ (forall most, ceiling r = Some most -> x <= most)
      /\ (step r <> 0%N -> exists k : Z, x == (ending r + k * step r)%Z)
      /\ (points r <> [] -> exists y, In y (points r) /\ x == y)
  end.

(** A withheld item counts as infinitely dear. *)
Definition keeps_order (p : pricing) (o : order) : Prop :=
  match p (dearer o), p (cheaper o) with
  | None, _ => True
  | Some _, None => False
  | Some high, Some low => low + apart o <= high
  end.

Definition keeps_price_rules (m : market) (p : pricing) : Prop :=
  match price_rules m with
  | None => True
  | Some (rule_of, orders) => (forall i, keeps_rule (rule_of i) (p i)) /\ Forall (keeps_order p) orders
  end.

(** An item is on sale if it has a price, whether or not anybody buys it. *)
Definition on_sale (p : pricing) (i : item) : bool :=
  match p i with Some _ => true | None => false end.

(** No list of different items that are all on sale is longer than the shelf. *)
Definition fits_shelf (m : market) (p : pricing) : Prop :=
  match shelf m with
  | None => True
  | Some most => forall items, NoDup items -> forallb (on_sale p) items = true -> (N.of_nat (length items) <= most)%N
  end.

Definition allowed (m : market) (p : pricing) : Prop := keeps_price_rules m p /\ fits_shelf m p.

(** * What bidders choose *)

(** An item with the price that is paid for it, or [None] for buying elsewhere. *)
Definition purchase := option (item * Q).

Definition on_offer (p : pricing) (c : purchase) : Prop :=
  match c with None => True | Some (i, price) => p i = Some price end.

Definition utility (b : bidder) (c : purchase) : Q :=
  match c with None => outside b | Some (i, price) => value_in (valuations b) i - price end.

(** Nothing on offer is better. Where several purchases are that good, the bidder may make any of them. *)
Definition may_choose (p : pricing) (b : bidder) (c : purchase) : Prop :=
  on_offer p c /\ forall other, on_offer p other -> utility b other <= utility b c.

(** * The profit *)

Definition margin (m : market) (c : purchase) : Q :=
  match c with None => 0 | Some (i, price) => price - cost m i end.

(** [choice] says what each bidder buys, by its place in the list. So equal bidders may break a tie differently. *)
Definition margins (m : market) (choice : list purchase) : Q :=
  fold_right Qplus 0 (map (fun '(b, c) => size b * margin m c) (combine (bidders m) choice)).

(** A set-up cost is paid once if its item is on sale. *)
Definition setup_paid (m : market) (p : pricing) : N :=
  fold_right N.add 0%N (map (fun '(i, amount) => if on_sale p i then amount else 0%N) (setup_costs m)).

Definition profit (m : market) (p : pricing) (choice : list purchase) : Q := margins m choice - setup_paid m p.

(** No allowed prices earn more than [bound], however ties are broken. *)
Definition is_upper_bound (m : market) (bound : Z) : Prop :=
  forall p choice, allowed m p -> Forall2 (may_choose p) (bidders m) choice -> profit m p choice <= bound.
