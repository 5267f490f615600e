<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="drug" name="A drug against a tumour">
    <notes>
      <p xmlns="http://www.w3.org/1999/xhtml">A drug is absorbed from the gut and cleared from the plasma. Its killing of a tumour saturates. Amounts of drug are in mg, the tumour is in g, and time is in days.</p>
    </notes>
    <listOfCompartments>
      <compartment id="space" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="gut" compartment="space" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="plasma" compartment="space" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="tumour" compartment="space" initialAmount="12.5" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="k_absorb" value="6" constant="true"/>
      <parameter id="k_clear" value="1.2" constant="true"/>
      <parameter id="k_grow" value="0.05" constant="true"/>
      <parameter id="k_kill" value="0.15" constant="true"/>
      <parameter id="half_effect" value="60" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="absorption" reversible="false">
        <listOfReactants>
          <speciesReference species="gut" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="plasma" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k_absorb </ci>
              <ci> gut </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="clearance" reversible="false">
        <listOfReactants>
          <speciesReference species="plasma" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k_clear </ci>
              <ci> plasma </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="growth" reversible="false">
        <listOfProducts>
          <speciesReference species="tumour" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k_grow </ci>
              <ci> tumour </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="killing" reversible="false">
        <listOfReactants>
          <speciesReference species="tumour" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfModifiers>
          <modifierSpeciesReference species="plasma"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <ci> k_kill </ci>
                <ci> tumour </ci>
                <ci> plasma </ci>
              </apply>
              <apply>
                <plus/>
                <ci> half_effect </ci>
                <ci> plasma </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
