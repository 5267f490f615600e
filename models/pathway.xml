<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="pathway" name="A pathway that adapts">
    <notes>
      <p xmlns="http://www.w3.org/1999/xhtml">A ligand activates a kinase quickly, and slowly induces the phosphatase that turns it off again. Time is in minutes.</p>
    </notes>
    <listOfCompartments>
      <compartment id="space" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="inactive" compartment="space" initialAmount="400" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="active" compartment="space" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="phosphatase" compartment="space" initialAmount="50" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="ligand" value="1" constant="true"/>
      <parameter id="k_activate" value="0.1" constant="true"/>
      <parameter id="k_inactivate" value="0.02" constant="true"/>
      <parameter id="k_induce" value="2.5" constant="true"/>
      <parameter id="d_phosphatase" value="0.05" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="activation" reversible="false">
        <listOfReactants>
          <speciesReference species="inactive" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="active" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k_activate </ci>
              <ci> ligand </ci>
              <ci> inactive </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="inactivation" reversible="false">
        <listOfReactants>
          <speciesReference species="active" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="inactive" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="phosphatase"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k_inactivate </ci>
              <ci> phosphatase </ci>
              <ci> active </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="induction" reversible="false">
        <listOfProducts>
          <speciesReference species="phosphatase" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k_induce </ci>
              <ci> ligand </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="decay" reversible="false">
        <listOfReactants>
          <speciesReference species="phosphatase" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> d_phosphatase </ci>
              <ci> phosphatase </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
