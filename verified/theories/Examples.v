(** The statement is not empty. In the paper's market some prices earn 21, so 20 is no bound, and the checker proves 21.
    The same is shown for a product line below. *)
From Coq Require Import QArith Lqa.
From Udbench Require Import Checker Problem.
Local Open Scope Z_scope.

Definition plain (rows : list (list (item * Z))) : market :=
  {| bidders := map (Build_bidder 1 0) rows; cost _ := 0%N; price_rules := None;
     setup_costs := []; shelf := None |}.

Definition figure_1 := plain [[(0, 4); (2, 3)]; [(0, 5); (1, 7)]; [(0, 6); (2, 2)]; [(1, 6); (2, 2)]].

Definition best_prices : pricing := fun i => match i with 0 | 1 => Some 6%Q | 2 => Some 3%Q | _ => None end.
Definition best_choice : list purchase := [Some (2, 3%Q); Some (1, 6%Q); Some (0, 6%Q); Some (1, 6%Q)].

Example the_bidders_may_choose_so : Forall2 (may_choose best_prices) (bidders figure_1) best_choice.
Proof. repeat constructor; (intros [[[|[|[]|]|] price]|]; [..|easy]; try discriminate; now intros [= <-]). Qed.

Example they_pay_21 : profit figure_1 best_prices best_choice = 21%Q.
Proof. reflexivity. Qed.

Example twenty_is_no_bound : ~ is_upper_bound figure_1 20.
Proof. intros bound. now apply (bound best_prices best_choice (conj I I) the_bidders_may_choose_so). Qed.

Definition nothing_more := Free false [] [].

Example twenty_one_is_a_bound : is_upper_bound figure_1 21.
Proof.
  pose (leaf := Sum [] [] nothing_more).
  apply (check_is_right _ (Build_certificate 1 true [0; 1; 2] (Split 0 4 leaf (Split 1 6 leaf leaf)))). now vm_compute.
Qed.

(** The manual's proof by hand: one arc, from Ann to Bob. *)
Example ann_and_bob_pay_at_most_10 : is_upper_bound (plain [[(0, 10); (1, 9)]; [(0, 3); (1, 4)]]) 10.
Proof.
  apply (check_is_right _ (Build_certificate 1 true [0; 1] (Sum [Build_arc 0 1 0 10 1] [] nothing_more))).
  now vm_compute.
Qed.

(** * A product line

    Ann values item 0 at 10, Bob item 1 at 8, and Cy both at 6. The items' set-up costs are 1 and 4. *)

Definition with_shelf (places : option N) : market :=
  {| bidders := map (Build_bidder 1 0) [[(0, 10)]; [(1, 8)]; [(0, 6); (1, 6)]]; cost _ := 0%N; price_rules := None;
     setup_costs := [(0, 1%N); (1, 4%N)]; shelf := places |}.

(** With one place, the best is to sell item 0 to Ann and Cy for 6, which leaves 11. *)
Definition one_item : pricing := fun i => match i with 0 => Some 6%Q | _ => None end.
Definition choice_of_one : list purchase := [Some (0, 6%Q); None; Some (0, 6%Q)].

Example one_item_fits : allowed (with_shelf (Some 1%N)) one_item.
Proof.
  split; [easy|]. intros [|i [|j others]] distinct sold; [easy..|].
  destruct i, j; try discriminate sold. apply NoDup_cons_iff in distinct. cbn in distinct. tauto.
Qed.

Example they_may_choose_of_one : Forall2 (may_choose one_item) (bidders (with_shelf (Some 1%N))) choice_of_one.
Proof. repeat constructor; (intros [[[] price]|]; [..|easy]; try discriminate; now intros [= <-]). Qed.

Example one_item_earns_11 : profit (with_shelf (Some 1%N)) one_item choice_of_one = 11%Q.
Proof. reflexivity. Qed.

Example ten_is_no_bound : ~ is_upper_bound (with_shelf (Some 1%N)) 10.
Proof. intros bound. now apply (bound one_item choice_of_one one_item_fits they_may_choose_of_one). Qed.

(** With all thresholds at 0 the items gain 11 and 8, and the shelf has room for the larger. *)
Example eleven_is_a_bound : is_upper_bound (with_shelf (Some 1%N)) 11.
Proof. apply (check_is_right _ (Build_certificate 1 true [0; 1] (ByThresholds [] []))). now vm_compute. Qed.

(** It is the shelf that keeps the profit to 11. Both items together earn 10 + 6 + 6 - 5, but do not fit. *)
Definition both_items : pricing := fun i => match i with 0 => Some 10%Q | 1 => Some 6%Q | _ => None end.
Definition choice_of_both : list purchase := [Some (0, 10%Q); Some (1, 6%Q); Some (1, 6%Q)].

Example both_items_do_not_fit : ~ allowed (with_shelf (Some 1%N)) both_items.
Proof. intros [_ fits]. apply (fits [0; 1]); [|easy..]. repeat constructor; cbn; lia. Qed.

Example they_may_choose_of_both : Forall2 (may_choose both_items) (bidders (with_shelf None)) choice_of_both.
Proof. repeat constructor; (intros [[[|[]|] price]|]; [..|easy]; try discriminate; now intros [= <-]). Qed.

Example without_a_shelf_16_is_no_bound : ~ is_upper_bound (with_shelf None) 16.
Proof. intros bound. now apply (bound both_items choice_of_both (conj I I) they_may_choose_of_both). Qed.

(** Cy's threshold of 4 keeps him from counting in full at both items: the bound is 4 + 9 + 4. *)
Example without_a_shelf_17_is_a_bound : is_upper_bound (with_shelf None) 17.
Proof. apply (check_is_right _ (Build_certificate 1 true [0; 1] (ByThresholds [] [(2, 4)]))). now vm_compute. Qed.

(** The manual's product line by hand: a shelf of two, and a threshold of 3 for Ann. *)
Definition line_by_hand : market :=
  {| bidders := map (Build_bidder 1 0) [[(0, 9); (1, 9)]; [(0, 5)]; [(1, 4)]; [(2, 6)]]; cost _ := 0%N;
     price_rules := None; setup_costs := []; shelf := Some 2%N |}.

Example the_line_by_hand_earns_at_most_16 : is_upper_bound line_by_hand 16.
Proof. apply (check_is_right _ (Build_certificate 1 true [0; 1; 2] (ByThresholds [] [(0, 3)]))). now vm_compute. Qed.
